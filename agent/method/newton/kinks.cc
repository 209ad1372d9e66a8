// Every kink is a term max over s in [low, high] of s t - phi(s), with t affine in x. phi is 0 for
// a quantile or a lasso term, s^2 / 2 for Huber's loss, and an entropy for a smoothed quantile.
// With a = high - s and b = s - low, the central path is t = p - q + phi'(s), p a = mu unit_p,
// q b = mu unit_q. For a lopsided quantile the units differ, which shortens the path.
#include <algorithm>

#include "agent/method/newton/barrier.h"
#include "agent/problem/row_pass.h"

namespace cofit {
namespace {

struct Kink {
  double p, q, a, b;
  double t = 0;
  double ds = 0;
  double dp = 0, dq = 0;  // Between Predict and Correct, their second-order terms.
};

// The equations of the kinks that share one shape.
class KinkRule {
 public:
  KinkRule(const Loss& loss, double reach, double give)
      : low_(loss.LowestSlope()),
        range_(loss.HighestSlope() - low_),
        huber_(loss.kind == LossKind::kHuber),
        bandwidth_(huber_ ? 0 : loss.width),
        give_(give) {
    const double unit = reach * (huber_ ? std::min(range_, 2 * reach) : range_) / 4;
    unit_p_ = unit * std::sqrt(2 * loss.HighestSlope() / range_);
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
  static double Gap(const Kink& k) { return k.p * k.a + k.q * k.b; }

  // ds = Weight * (dt + Residual + mu Centring + second order).
  double Weight(const Kink& k) const {
    return k.a * k.b / (k.p * k.b + k.q * k.a + bandwidth_ * range_ + (huber_ + give_) * k.a * k.b);
  }
  double Residual(const Kink& k) const {
    if (huber_) return k.t - Slope(k);
    return bandwidth_ > 0 ? k.t - bandwidth_ * std::log(k.b / k.a) : k.t;
  }
  double Centring(const Kink& k) const { return (unit_q_ * k.a - unit_p_ * k.b) / (k.a * k.b); }

  // Gives Weight times the second-order term.
  double Predict(Kink& k, double dt, double w, Prediction& prediction) const {
    const double weight = Weight(k);
    const double ds = weight * (dt + Residual(k));
    const double dp = k.p * (ds / k.a - 1), dq = -k.q * (ds / k.b + 1);
    Limit(k, dp, dq, ds, prediction.limits);
    prediction.AddPair(w, k.p, dp, k.a, -ds);
    prediction.AddPair(w, k.q, dq, k.b, ds);
    k.dp = dp * ds / k.a;
    k.dq = -dq * ds / k.b;
    return weight * (k.dq - k.dp);
  }

  void Correct(Kink& k, double dt, double mu, double trust, StepLimits& limits) const {
    const double lift_p = mu * unit_p_ / k.a + trust * k.dp;
    const double lift_q = mu * unit_q_ / k.b + trust * k.dq;
    k.ds = Weight(k) * (dt + Residual(k) + lift_q - lift_p);
    k.dp = k.p * (k.ds / k.a - 1) + lift_p;
    k.dq = -k.q * (k.ds / k.b + 1) + lift_q;
    Limit(k, k.dp, k.dq, k.ds, limits);
  }

  static void Advance(std::vector<Kink>& kinks, double primal, double dual) {
    for (Kink& k : kinks) {
      k.p += primal * k.dp;
      k.q += primal * k.dq;
      k.a -= dual * k.ds;
      k.b += dual * k.ds;
    }
  }

 private:
  static void Limit(const Kink& k, double dp, double dq, double ds, StepLimits& limits) {
    StepLimits::Keep(k.p, dp, limits.primal);
    StepLimits::Keep(k.q, dq, limits.primal);
    StepLimits::Keep(k.a, -ds, limits.dual);
    StepLimits::Keep(k.b, ds, limits.dual);
  }

  double low_, range_;
  bool huber_;
  double bandwidth_, give_, unit_p_, unit_q_;
};

// A kink for each row, with t = eta - y.
class RowKinks : public Barrier {
 public:
  RowKinks(const RegressionCost& rows, View x, const Scales& scales)
      : rows_(rows),
        rule_(rows.loss(), scales.reach,
              1e-12 * scales.length / (rows.loss().HighestSlope() - rows.loss().LowestSlope())),
        kinks_(rows.design().rows) {
    Pass({.point = x}, [&](const BlockVisit& visit, Kink* kinks) {
      for (int i = 0; i < visit.block.rows; ++i)
        kinks[i] = rule_.Start(visit.eta[i] - visit.block.y[i]);
    });
  }

  void Linearise(View x, NewtonSystem& system) override {
    const RowSums sums = Pass({.point = x, .scalars = 1, .vectors = 3, .matrices = 1},
                              [&](const BlockVisit& visit, Kink* kinks) {
                                for (int i = 0; i < visit.block.rows; ++i) {
                                  Kink& kink = kinks[i];
                                  kink.t = visit.eta[i] - visit.block.y[i];
                                  const double weight = visit.matrix_factors[0][i] =
                                      rule_.Weight(kink);
                                  visit.vector_factors[0][i] = rule_.Slope(kink);
                                  visit.vector_factors[1][i] = weight * rule_.Residual(kink);
                                  visit.vector_factors[2][i] = weight * rule_.Centring(kink);
                                  visit.scalars[0] += visit.w[i] * KinkRule::Gap(kink);
                                }
                              });
    AddScaled(1, sums.matrices[0].values(), system.matrix.values());
    AddScaled(1, sums.vectors[0], system.gradient);
    AddScaled(1, sums.vectors[1], system.correction);
    AddScaled(1, sums.vectors[2], system.centring);
    system.gap += sums.scalars[0];
  }

  void Predict(View dx, Prediction& prediction) override {
    std::vector<StepLimits> limits(rows_.design().blocks.size());
    const RowSums sums = Pass(
        {.direction = dx, .scalars = 3, .vectors = 1}, [&](const BlockVisit& visit, Kink* kinks) {
          Prediction own;
          for (int i = 0; i < visit.block.rows; ++i) {
            visit.vector_factors[0][i] = rule_.Predict(kinks[i], visit.change[i], visit.w[i], own);
          }
          visit.scalars[0] = own.gap_primal;
          visit.scalars[1] = own.gap_dual;
          visit.scalars[2] = own.gap_both;
          limits[visit.first_row / kBlockRows] = own.limits;
        });
    AddScaled(1, sums.vectors[0], prediction.second_order);
    prediction.gap_primal += sums.scalars[0];
    prediction.gap_dual += sums.scalars[1];
    prediction.gap_both += sums.scalars[2];
    Merge(limits, prediction.limits);
  }

  void Correct(View dx, double mu, double trust, StepLimits& all) override {
    std::vector<StepLimits> limits(rows_.design().blocks.size());
    Pass({.direction = dx}, [&](const BlockVisit& visit, Kink* kinks) {
      StepLimits own;
      for (int i = 0; i < visit.block.rows; ++i)
        rule_.Correct(kinks[i], visit.change[i], mu, trust, own);
      limits[visit.first_row / kBlockRows] = own;
    });
    Merge(limits, all);
  }

  void Advance(double primal, double dual) override { KinkRule::Advance(kinks_, primal, dual); }

 private:
  static void Merge(const std::vector<StepLimits>& blocks, StepLimits& all) {
    for (const StepLimits& block : blocks) {
      all = {std::min(all.primal, block.primal), std::min(all.dual, block.dual)};
    }
  }

  RowSums Pass(PassPlan plan, absl::FunctionRef<void(const BlockVisit&, Kink*)> visitor) {
    plan.scale = rows_.row_scale();
    return PassOverRows(rows_.design(), rows_.coordinates(), plan,
                        [&](const BlockVisit& visit) { visitor(visit, &kinks_[visit.first_row]); });
  }

  const RegressionCost& rows_;
  KinkRule rule_;
  std::vector<Kink> kinks_;
};

// weight |normal'x| for each penalised term, with unit normals.
class LassoKinks : public Barrier {
 public:
  LassoKinks(const RegressionCost& rows, View x, const Scales& scales) {
    const Vector& lasso = rows.penalty().lasso;
    for (int j = 0; j < lasso.size(); ++j) {
      if (lasso[j] == 0) continue;
      Vector normal = rows.coordinates().Normal(j);
      const double weight = lasso[j] * Norm(normal);
      Scale(1 / Norm(normal), normal);
      const KinkRule rule({LossKind::kAbsolute}, scales.slack, scales.give() * weight);
      kinks_.push_back(rule.Start(Dot(normal, x)));
      terms_.push_back({std::move(normal), weight, rule});
    }
  }

  void Linearise(View x, NewtonSystem& system) override {
    for (size_t j = 0; j < terms_.size(); ++j) {
      const auto& [normal, w, rule] = terms_[j];
      Kink& kink = kinks_[j];
      kink.t = Dot(normal, x);
      const double weight = w * rule.Weight(kink);
      AddOuter(weight, normal, system.matrix);
      AddScaled(w * rule.Slope(kink), normal, system.gradient);
      AddScaled(weight * rule.Residual(kink), normal, system.correction);
      AddScaled(weight * rule.Centring(kink), normal, system.centring);
      system.gap += w * KinkRule::Gap(kink);
    }
  }

  void Predict(View dx, Prediction& prediction) override {
    for (size_t j = 0; j < terms_.size(); ++j) {
      const auto& [normal, w, rule] = terms_[j];
      AddScaled(w * rule.Predict(kinks_[j], Dot(normal, dx), w, prediction), normal,
                prediction.second_order);
    }
  }

  void Correct(View dx, double mu, double trust, StepLimits& limits) override {
    for (size_t j = 0; j < terms_.size(); ++j) {
      terms_[j].rule.Correct(kinks_[j], Dot(terms_[j].normal, dx), mu, trust, limits);
    }
  }

  void Advance(double primal, double dual) override { KinkRule::Advance(kinks_, primal, dual); }

 private:
  struct Term {
    Vector normal;
    double weight;
    KinkRule rule;
  };

  std::vector<Term> terms_;
  std::vector<Kink> kinks_;
};

}  // namespace

std::unique_ptr<Barrier> MakeRowKinks(const RegressionCost& rows, View x, const Scales& scales) {
  return std::make_unique<RowKinks>(rows, x, scales);
}

std::unique_ptr<Barrier> MakeLassoKinks(const RegressionCost& rows, View x, const Scales& scales) {
  return std::make_unique<LassoKinks>(rows, x, scales);
}

}  // namespace cofit
