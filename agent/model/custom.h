#ifndef COFIT_AGENT_MODEL_CUSTOM_H_
#define COFIT_AGENT_MODEL_CUSTOM_H_

#include "agent/model/objective.h"
#include "common/check.h"

namespace cofit {

// A cost that a program gives in code, which must outlive this.
class CustomObjective : public Objective {
 public:
  explicit CustomObjective(const Cost& cost)
      : cost_(cost), smooth_(dynamic_cast<const SmoothCost*>(&cost)) {}

  double Value(View x) const override { return cost_.Value(x); }
  void Subgradient(View x, Slice g) const override { cost_.Subgradient(x, g); }
  Traits traits() const override { return {.has_hessian = smooth_ != nullptr}; }

  Expansion Expand(View x, const ExpansionWanted&) const override {
    COFIT_CHECK(smooth_ != nullptr);
    Expansion at{Value(x), Vector::Zero(x.size()), Matrix::Zero(x.size(), x.size())};
    Subgradient(x, at.gradient);
    smooth_->Hessian(x, Entries(at.hessian));
    return at;
  }

 private:
  const Cost& cost_;
  const SmoothCost* smooth_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_CUSTOM_H_
