#ifndef COFIT_AGENT_MODEL_REGRESSION_H_
#define COFIT_AGENT_MODEL_REGRESSION_H_

#include <memory>

#include "agent/design/row_pass.h"
#include "agent/model/fence.h"
#include "agent/model/rows_objective.h"

namespace cofit {

// One site's share of a regression: `row_scale` times the weighted sum of its rows' losses.
class RegressionObjective : public RowsObjective {
 public:
  // The design must outlive the objective. `curvature` is the loss's typical second derivative.
  RegressionObjective(const Design& design, Coordinates coordinates,
                      std::shared_ptr<const Loss> loss, double row_scale, double curvature);

  const Design& design() const { return design_; }
  const Coordinates& coordinates() const override { return coordinates_; }
  const Loss& loss() const { return *loss_; }
  const std::shared_ptr<const Loss>& shared_loss() const { return loss_; }
  const Vector& row_widths() const { return row_widths_; }
  double curvature() const override { return curvature_; }
  const Fence& fence() const { return fence_; }
  double row_scale() const { return row_scale_; }
  RowWatch* watch() const { return watch_; }

  // `row_widths`, unless empty, has the factor by which each row's corner is wider than the loss's.
  void SetLoss(std::shared_ptr<const Loss> loss, Vector row_widths);
  void SetCurvature(double curvature) { curvature_ = curvature; }
  void SetFence(Fence fence) { fence_ = fence; }
  void Watch(RowWatch* watch) override { watch_ = watch; }
  std::unique_ptr<RowsObjective> WithoutFold(int fold) const override;

  // The loss of the rows of a visit, at `eta`.
  void Evaluate(const BlockVisit& visit, View eta, Loss::Parts out) const;
  // Of a smoothed loss: its curvature at each row, over the most that it can be there.
  void KernelHeights(const BlockVisit& visit, Slice heights) const;

  double Value(View theta) const override;
  void Subgradient(View theta, Slice g) const override;
  Traits traits() const override;
  Expansion Expand(View theta, const ExpansionWanted& wanted) const override;
  Vector RiseAboveTangent(View theta, View d, View lengths) const override;
  Matrix TypicalHessian(View start) const override;
  void ShowToWatch(View theta) const override {
    if (watch_ != nullptr) Value(theta);
  }
  std::optional<CornerRows> corners() const override;
  std::optional<LoneRow> lone_row() const override;

 private:
  RowSums Pass(PassPlan plan, absl::FunctionRef<void(const BlockVisit&)> visit) const;

  double RowWidth(int64_t row) const { return row_widths_.size() == 0 ? 1 : row_widths_[row]; }
  void EvaluateWatched(const BlockVisit& visit, Loss::Parts out) const;
  void ToHeights(const BlockVisit& visit, Slice curvatures) const;

  const Design& design_;
  Coordinates coordinates_;
  std::shared_ptr<const Loss> loss_;
  Vector row_widths_;
  Fence fence_;
  int without_fold_ = -1;
  RowWatch* watch_ = nullptr;
  double row_scale_;
  double curvature_;
  Matrix few_rows_;  // If the site has only a few, each in theta's coordinates, as a column.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_REGRESSION_H_
