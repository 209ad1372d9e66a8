#ifndef COFIT_AGENT_MODEL_REGRESSION_H_
#define COFIT_AGENT_MODEL_REGRESSION_H_

#include <memory>

#include "agent/design/row_pass.h"
#include "agent/model/objective.h"

namespace cofit {

// One site's share of a regression: `row_scale` times the weighted sum of its rows' losses.
class RegressionObjective : public Objective {
 public:
  // The design must outlive the objective. `curvature` is the loss's typical second derivative.
  RegressionObjective(const Design& design, Coordinates coordinates,
                      std::shared_ptr<const Loss> loss, double row_scale, double curvature);

  const Design& design() const { return design_; }
  const Coordinates& coordinates() const { return coordinates_; }
  const Loss& loss() const { return *loss_; }
  double curvature() const { return curvature_; }

  double Value(View theta) const override;
  void Subgradient(View theta, Slice g) const override;
  Traits traits() const override;
  Expansion Expand(View theta, const ExpansionWanted& wanted) const override;
  Vector RiseAboveTangent(View theta, View d, View lengths) const override;
  Matrix TypicalHessian(View start) const override;
  std::optional<CornerRows> corners() const override;
  std::optional<LoneRow> lone_row() const override;

 private:
  RowSums Pass(PassPlan plan, absl::FunctionRef<void(const BlockVisit&)> visit) const;

  const Design& design_;
  Coordinates coordinates_;
  std::shared_ptr<const Loss> loss_;
  double row_scale_;
  double curvature_;
  Matrix few_rows_;  // If the site has only a few, each in theta's coordinates, as a column.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_REGRESSION_H_
