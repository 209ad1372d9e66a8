#ifndef COFIT_AGENT_MODEL_LOSS_H_
#define COFIT_AGENT_MODEL_LOSS_H_

#include "agent/linalg/matrix.h"
#include "common/study.h"

namespace cofit {

// One row's loss, as a convex function of its linear predictor eta, with r = y - eta:
//
//   squared   r^2 / 2
//   quantile  max(tau r, (tau - 1) r); smoothed, tau r + h log(1 + exp(-r / h))
//   absolute  twice the quantile loss at tau = 1/2
//   huber     r^2 / 2 up to |r| = delta, then delta (|r| - delta / 2)
//   logistic  log(1 + exp(eta)) - y eta
//   poisson   exp(eta) - y eta
//   gamma     y exp(-eta) + eta
struct Loss {
  LossKind kind = LossKind::kSquared;
  double quantile = 0.5;
  double width = 0;  // Huber's delta, or the bandwidth h; 0 leaves a quantile unsmoothed.

  // Those that are not empty have room for each row. Derivatives are in eta, and are 0 at a kink.
  struct Parts {
    Slice values = {}, slopes = {}, curvatures = {};
  };
  void Evaluate(View y, View eta, Parts out) const;

  // `out` may be `eta`.
  void Values(View y, View eta, Slice out) const { Evaluate(y, eta, {.values = out}); }
  void Slopes(View y, View eta, Slice out) const { Evaluate(y, eta, {.slopes = out}); }
  void Curvatures(View y, View eta, Slice out) const { Evaluate(y, eta, {.curvatures = out}); }

  bool is_quantile() const { return kind == LossKind::kQuantile || kind == LossKind::kAbsolute; }

  // Whether the loss grows only linearly in r, between the two slopes below.
  bool is_robust() const { return is_quantile() || kind == LossKind::kHuber; }
  double LowestSlope() const;
  double HighestSlope() const;

  // Whether eta is in the response's own units.
  bool has_identity_link() const { return is_robust() || kind == LossKind::kSquared; }

  // The expected response at eta.
  double Mean(double eta) const;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_LOSS_H_
