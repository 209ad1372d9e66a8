#ifndef COFIT_AGENT_MODEL_QUADRATIC_H_
#define COFIT_AGENT_MODEL_QUADRATIC_H_

#include "absl/status/statusor.h"
#include "agent/model/objective.h"
#include "common/site.h"

namespace cofit {

// x'Qx + q'x + r, with Q symmetric and positive semidefinite.
class Quadratic : public Objective {
 public:
  Quadratic(Matrix quadratic, Vector linear, double constant);

  // Refuses an objective of another size than `dimension`, or one that is not convex.
  static absl::StatusOr<Quadratic> From(const ObjectiveSettings& settings, int dimension);

  const Matrix& hessian() const { return hessian_; }
  const Vector& linear() const { return linear_; }

  double Value(View x) const override;
  void Subgradient(View x, Slice g) const override;
  Traits traits() const override { return {.quadratic = true}; }
  Expansion Expand(View x, const ExpansionWanted& wanted) const override;
  Matrix TypicalHessian(View) const override { return hessian_; }

 private:
  Matrix hessian_;
  Vector linear_;
  double constant_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_QUADRATIC_H_
