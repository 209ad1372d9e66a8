// Every kink is a term max over s in [low, high] of s t - phi(s), with t affine in x. phi is 0 for
// a quantile or a lasso term, s^2 / 2 for Huber's loss, and an entropy for a smoothed quantile.
// With a = high - s and b = s - low, the central path is t = p - q + phi'(s), p a = mu unit_p,
// q b = mu unit_q. For a lopsided quantile the units differ, which shortens the path.
#ifndef COFIT_AGENT_METHOD_NEWTON_KINK_RULE_H_
#define COFIT_AGENT_METHOD_NEWTON_KINK_RULE_H_

#include <algorithm>

#include "agent/method/newton/barrier.h"

namespace cofit {

struct Kink {
  double p, q, a, b;
  double residual = 0;  // t - phi'(s)
  double ds = 0;
  double dp = 0, dq = 0;  // Between Predict and Correct, their second-order terms.
  double width = 1;       // The factor by which its bandwidth is wider than the rule's.
};

// How fast a step uses up a kink's room: one over the longest step.
struct KinkRates {
  double primal = 0, dual = 0;

  void Limit(StepLimits& limits) const {
    StepLimits::Keep(1, -primal, limits.primal);
    StepLimits::Keep(1, -dual, limits.dual);
  }
};

// The equations of the kinks that share one shape. They have no branch, so that a loop over rows is
// vectorised.
class KinkRule {
 public:
  KinkRule(const Corner& corner, double reach, double give)
      : low_(corner.low),
        range_(corner.jump()),
        huber_(corner.rounding == Corner::Rounding::kParabola),
        bandwidth_(huber_ != 0 ? 0 : corner.width),
        give_(give) {
    const double unit = reach * (huber_ != 0 ? std::min(range_, 2 * reach) : range_) / 4;
    unit_p_ = unit * std::sqrt(2 * corner.high / range_);
    unit_q_ = unit * std::sqrt(-2 * low_ / range_);
  }

  // The point of the path at mu = 1, with phi left out.
  Kink Start(double t) const {
    const double u = std::abs(t) * range_;
    const double own = t > 0 ? unit_p_ : unit_q_, other = t > 0 ? unit_q_ : unit_p_;
    const double lesser =
        2 * range_ * own /
        (u + own + other + std::sqrt(std::pow(u + other - own, 2) + 4 * own * other));
    const double a = t > 0 ? lesser : range_ - lesser, b = t > 0 ? range_ - lesser : lesser;
    return {unit_p_ / a, unit_q_ / b, a, b};
  }

  double Slope(const Kink& k) const { return k.a < k.b ? low_ + range_ - k.a : low_ + k.b; }
  // How near the middle of the corner it is, from 0 to 1. At the answer that is a kernel's height.
  double Height(const Kink& k) const { return 4 * k.a * k.b / (range_ * range_); }
  static double Gap(const Kink& k) { return k.p * k.a + k.q * k.b; }

  // phi'(s) is the sum of these two.
  double HuberPull(const Kink& k) const { return huber_ * Slope(k); }
  double EntropyPull(const Kink& k) const { return k.width * bandwidth_ * std::log(k.b / k.a); }
  bool has_entropy() const { return bandwidth_ > 0; }

  // ds = Weight * (dt + residual + mu Centring + second order).
  double Weight(const Kink& k) const {
    return k.a * k.b /
           (k.p * k.b + k.q * k.a + k.width * bandwidth_ * range_ + (huber_ + give_) * k.a * k.b);
  }
  double Centring(const Kink& k) const { return (unit_q_ * k.a - unit_p_ * k.b) / (k.a * k.b); }

  // One kink's part of a Prediction.
  struct Forecast {
    double second_order, gap_primal, gap_dual, gap_both;
    KinkRates rates;
  };

  Forecast Predict(Kink& k, double dt) const {
    const double weight = Weight(k), ds = weight * (dt + k.residual);
    const double per_ab = ds / (k.a * k.b), per_a = per_ab * k.b, per_b = per_ab * k.a;
    const double dp = k.p * (per_a - 1), dq = -k.q * (per_b + 1);
    k.dp = dp * per_a;
    k.dq = -dq * per_b;
    return {weight * (k.dq - k.dp),
            dp * k.a + dq * k.b,
            (k.q - k.p) * ds,
            (dq - dp) * ds,
            {Greater(1 - per_a, 1 + per_b), Greater(per_a, -per_b)}};
  }

  KinkRates Correct(Kink& k, double dt, double mu, double trust) const {
    const double over_ab = 1 / (k.a * k.b), over_a = over_ab * k.b, over_b = over_ab * k.a;
    const double lift_p = mu * unit_p_ * over_a + trust * k.dp;
    const double lift_q = mu * unit_q_ * over_b + trust * k.dq;
    k.ds = Weight(k) * (dt + k.residual + lift_q - lift_p);
    k.dp = k.p * (k.ds * over_a - 1) + lift_p;
    k.dq = -k.q * (k.ds * over_b + 1) + lift_q;
    return {Greater(-k.dp * k.q, -k.dq * k.p) / (k.p * k.q),
            Greater(k.ds * over_a, -k.ds * over_b)};
  }

  static void Advance(Kink& k, double primal, double dual) {
    k.p += primal * k.dp;
    k.q += primal * k.dq;
    k.a -= dual * k.ds;
    k.b += dual * k.ds;
  }

 private:
  static double Greater(double a, double b) { return a > b ? a : b; }

  double low_, range_;
  double huber_;  // 1 or 0.
  double bandwidth_, give_, unit_p_, unit_q_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_KINK_RULE_H_
