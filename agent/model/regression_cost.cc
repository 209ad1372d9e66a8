#include "agent/model/regression_cost.h"

#include <algorithm>
#include <array>
#include <utility>

#include "agent/linalg/combine.h"
#include "agent/model/row_pass.h"

namespace cofit {

namespace {

// Up to here, setting up a pass would cost more than the rows do.
constexpr int kFewRows = 16;

}  // namespace

RegressionCost::RegressionCost(const Design& design, Coordinates coordinates, Loss loss,
                               double row_scale, Penalty penalty)
    : design_(design),
      coordinates_(std::move(coordinates)),
      loss_(loss),
      row_scale_(row_scale),
      penalty_(std::move(penalty)) {
  if (design.rows > kFewRows) return;
  const RowBlock& block = design.blocks[0];
  few_rows_ = Matrix(coordinates_.size(), block.rows);
  Vector row(coordinates_.size());
  for (int i = 0; i < block.rows; ++i) {
    for (int j = 0; j < row.size(); ++j) row[j] = block.Column(j)[i] - coordinates_.centre()[j];
    std::ranges::copy(coordinates_.Gradient(row), few_rows_.Column(i).begin());
  }
}

double RegressionCost::Value(View theta) const {
  const PassPlan plan{.point = theta, .scalars = 1, .scale = row_scale_};
  double value = PassOverRows(design_, coordinates_, plan, [&](const BlockVisit& visit) {
                   std::array<double, kBlockRows> losses;
                   loss_.Values(visit.block.y, visit.eta, Slice(losses).first(visit.block.rows));
                   visit.scalars[0] = Dot(visit.w, losses);
                 }).scalars[0];
  if (penalty_.empty()) return value;
  const Vector beta = coordinates_.Centred(theta);
  for (size_t j = 0; j < beta.size(); ++j) {
    value += penalty_.lasso[j] * std::abs(beta[j]) + penalty_.ridge[j] * beta[j] * beta[j] / 2;
  }
  return value;
}

void RegressionCost::RowsSubgradient(View theta, Slice g) const {
  if (few_rows_.cols() > 0) {
    const RowBlock& block = design_.blocks[0];
    std::array<double, kFewRows> slopes;
    for (int i = 0; i < block.rows; ++i)
      slopes[i] = Dot(few_rows_.Column(i), theta) + block.Offset(i);
    loss_.Slopes(block.y, slopes, slopes);
    const auto term = [&](int i) {
      return Multiple{row_scale_ * block.Weight(i) * slopes[i], few_rows_.Column(i).data()};
    };
    return Combine(block.rows, term, g);
  }
  const PassPlan plan{.point = theta, .vectors = 1, .scale = row_scale_};
  const RowSums sums = PassOverRows(design_, coordinates_, plan, [&](const BlockVisit& visit) {
    loss_.Slopes(visit.block.y, visit.eta, visit.vector_factors[0]);
  });
  std::copy(sums.vectors[0].begin(), sums.vectors[0].end(), g.begin());
}

void RegressionCost::Subgradient(View theta, Slice g) const {
  RowsSubgradient(theta, g);
  if (penalty_.empty()) return;
  // Centring changes only the intercept, which is not penalised.
  Vector slopes = coordinates_.Centred(theta);
  for (size_t j = 0; j < slopes.size(); ++j) {
    const double beta = slopes[j];
    slopes[j] = penalty_.lasso[j] * ((beta > 0) - (beta < 0)) + penalty_.ridge[j] * beta;
  }
  AddScaled(1, coordinates_.Gradient(slopes), g);
}

}  // namespace cofit
