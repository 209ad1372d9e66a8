#ifndef COFIT_AGENT_MODEL_REGRESSION_COST_H_
#define COFIT_AGENT_MODEL_REGRESSION_COST_H_

#include "agent/design/design.h"
#include "agent/model/coordinates.h"
#include "agent/model/loss.h"
#include "cofit/problem.h"

namespace cofit {

// sum_j lasso_j |beta_j| + ridge_j beta_j^2 / 2. Both vectors are empty if there is no penalty.
struct Penalty {
  Vector lasso;
  Vector ridge;

  bool empty() const { return lasso.empty(); }
  bool has_lasso() const { return Norm(lasso) > 0; }
};

// One site's share of a regression: row_scale * (its weighted row losses) + its penalty.
class RegressionCost : public Cost {
 public:
  // The design must outlive the cost.
  RegressionCost(const Design& design, Coordinates coordinates, Loss loss, double row_scale,
                 Penalty penalty);

  double Value(View theta) const override;
  void Subgradient(View theta, Slice g) const override;

  const Design& design() const { return design_; }
  const Coordinates& coordinates() const { return coordinates_; }
  const Loss& loss() const { return loss_; }
  double row_scale() const { return row_scale_; }
  const Penalty& penalty() const { return penalty_; }

 private:
  void RowsSubgradient(View theta, Slice g) const;

  const Design& design_;
  Coordinates coordinates_;
  Loss loss_;
  double row_scale_;
  Penalty penalty_;
  Matrix few_rows_;  // If the site has only a few, each in theta's coordinates, as a column.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_REGRESSION_COST_H_
