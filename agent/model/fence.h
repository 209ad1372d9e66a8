// Under a link such as the identity, only some etas give a mean that the family allows. A fence
// stands just inside them, and beyond it the loss goes on as a parabola. That keeps it finite and
// convex for every method. If no row ends near the fence, the fit is the family's own.
#ifndef COFIT_AGENT_MODEL_FENCE_H_
#define COFIT_AGENT_MODEL_FENCE_H_

#include <algorithm>

#include "agent/family/loss.h"

namespace cofit {

class Fence {
 public:
  Fence() = default;  // None.

  // It stands at the share `margin` of the way from each end of `etas` to `middle`. `wall` is added
  // to the curvature beyond it, where the loss itself may be flat.
  Fence(Interval etas, double middle, double margin, double wall)
      : inside_(Shrunk(etas, middle, margin)),
        clear_(Shrunk(etas, middle, 2 * margin)),
        wall_(wall) {}

  bool exists() const { return inside_.bounded(); }
  double Inside(double eta) const { return std::clamp(eta, inside_.low, inside_.high); }
  bool IsNear(double eta) const { return eta < clear_.low || eta > clear_.high; }

  void Evaluate(const Loss& loss, View y, View eta, Loss::Parts out) const {
    if (!exists()) return loss.Evaluate(y, eta, out);
    BlockValues inside, values, slopes, curvatures;
    for (size_t i = 0; i < y.size(); ++i) inside[i] = Inside(eta[i]);
    loss.Evaluate(y, View(inside).first(y.size()), {values, slopes, curvatures});
    for (size_t i = 0; i < y.size(); ++i) {
      const double beyond = eta[i] - inside[i], curvature = curvatures[i] + (beyond != 0) * wall_;
      if (!out.values.empty())
        out.values[i] = values[i] + beyond * (slopes[i] + beyond * curvature / 2);
      if (!out.slopes.empty()) out.slopes[i] = slopes[i] + beyond * curvature;
      if (!out.curvatures.empty()) out.curvatures[i] = curvature;
    }
  }

 private:
  static Interval Shrunk(Interval etas, double middle, double share) {
    for (double* end : {&etas.low, &etas.high}) {
      if (std::isfinite(*end)) *end += share * (middle - *end);
    }
    return etas;
  }

  Interval inside_, clear_;
  double wall_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_FENCE_H_
