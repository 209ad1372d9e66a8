#ifndef COFIT_AGENT_MODEL_QUADRATIC_COST_H_
#define COFIT_AGENT_MODEL_QUADRATIC_COST_H_

#include "absl/status/statusor.h"
#include "agent/linalg/matrix.h"
#include "cofit/problem.h"
#include "common/site.h"

namespace cofit {

// x'Qx + q'x + r, with Q symmetric and positive semidefinite.
class QuadraticCost : public Cost {
 public:
  QuadraticCost(Matrix quadratic, Vector linear, double constant);

  // Refuses an objective of another size than `dimension`, or one that is not convex.
  static absl::StatusOr<QuadraticCost> From(const ObjectiveSettings& settings, int dimension);

  double Value(View x) const override;
  void Subgradient(View x, Slice g) const override;

  Matrix Hessian() const;
  const Vector& linear() const { return linear_; }

 private:
  Matrix quadratic_;
  Vector linear_;
  double constant_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_QUADRATIC_COST_H_
