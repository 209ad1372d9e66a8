#include "agent/model/joint/likelihood.h"

#include "agent/design/centred_rows.h"

namespace cofit {

RowSums JointRows::Pass(PassPlan plan, absl::FunctionRef<void(const BlockVisit&)> visit) const {
  plan.scale = scale;
  plan.without_fold = without_fold;
  return PassOverRows(design, coordinates, plan, visit);
}

Matrix JointRows::Terms(const RowBlock& block) const {
  return CentredRows(design.layout, coordinates.centre())
      .Transform(block, coordinates.map().transpose());
}

void JointRows::Show(RowWatch& watch, const Vector& parts) const {
  const Slice room = watch.Room();
  Index row = 0;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i, ++row)
      room[row] =
          Holds(block, i) && parts[row] != kNotInSum ? block.Weight(i) * parts[row] : kNotInSum;
  }
  watch.Filled();
}

Matrix Bordered(const Matrix& a, const Vector& edge, double corner) {
  const Index n = edge.size();
  Matrix bordered(n + 1, n + 1);
  bordered.topLeftCorner(n, n) = a;
  bordered.col(n).head(n) = edge;
  bordered.row(n).head(n) = edge;
  bordered(n, n) = corner;
  return bordered;
}

}  // namespace cofit
