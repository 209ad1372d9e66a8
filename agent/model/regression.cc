#include "agent/model/regression.h"

#include <cmath>
#include <utility>

#include "agent/family/robust.h"
#include "agent/linalg/kernels.h"

namespace cofit {
namespace {

// Up to here, setting up a pass would cost many times what the rows do. The paper's agents have one
// row each.
constexpr int kFewRows = 16;

// The means that a link only approaches, as eta falls and as it rises. A row with such a response
// fits ever better in that direction.
struct MeanLimits {
  explicit MeanLimits(const Loss& loss) : low(loss.Mean(-INFINITY)), high(loss.Mean(INFINITY)) {
    const auto is_response = [&](double y) {
      return std::isfinite(y) && loss.ResponseFault(y).empty();
    };
    attainable = is_response(low) || is_response(high);
  }

  double low, high;
  bool attainable;
};

Recession Recede(const MeanLimits limits, const BlockVisit& visit) {
  BlockValues better, worse;
  for (size_t i = 0; i < visit.w.size(); ++i) {
    const double change = visit.change[i];
    const double y = visit.block.y[i];
    better[i] = (change > 0 ? y >= limits.high : y <= limits.low) ? change * change : 0;
    worse[i] = change * change - better[i];
  }
  return {FastDot(visit.w, better), FastDot(visit.w, worse)};
}

}  // namespace

RegressionObjective::RegressionObjective(const Design& design, Coordinates coordinates,
                                         std::shared_ptr<const Loss> loss, double row_scale,
                                         double curvature)
    : design_(design),
      coordinates_(std::move(coordinates)),
      loss_(std::move(loss)),
      row_scale_(row_scale),
      curvature_(curvature) {
  if (design.rows > kFewRows) return;
  few_rows_.resize(coordinates_.size(), design.rows);
  for (int i = 0; i < design.rows; ++i) {
    Vector row(coordinates_.size());
    for (int j = 0; j < row.size(); ++j) row[j] = TermValue(design.layout, design.blocks[0], j, i);
    few_rows_.col(i) = coordinates_.Gradient(row - coordinates_.centre());
  }
}

void RegressionObjective::SetLoss(std::shared_ptr<const Loss> loss, Vector row_widths) {
  loss_ = std::move(loss);
  row_widths_ = std::move(row_widths);
}

std::unique_ptr<RowsObjective> RegressionObjective::WithoutFold(int fold) const {
  auto others = std::make_unique<RegressionObjective>(*this);
  others->without_fold_ = fold;
  others->few_rows_ = Matrix();
  return others;
}

// A corner that is m times as wide gives m loss(r / m).
void RegressionObjective::Evaluate(const BlockVisit& visit, View eta, Loss::Parts out) const {
  const View y = visit.block.y;
  if (row_widths_.size() == 0) return fence_.Evaluate(*loss_, y, eta, out);
  static constexpr BlockValues kZeros = {};
  const double* widths = row_widths_.data() + visit.first_row;
  BlockValues scaled;
  for (size_t i = 0; i < y.size(); ++i) scaled[i] = (eta[i] - y[i]) / widths[i];
  loss_->Evaluate(View(kZeros).first(y.size()), View(scaled).first(y.size()), out);
  for (size_t i = 0; i < y.size() && !out.values.empty(); ++i) out.values[i] *= widths[i];
  for (size_t i = 0; i < y.size() && !out.curvatures.empty(); ++i) out.curvatures[i] /= widths[i];
}

void RegressionObjective::ToHeights(const BlockVisit& visit, Slice curvatures) const {
  const Corner& corner = loss_->robust()->corner();
  const double over_peak = 4 * corner.width / corner.jump();
  for (int i = 0; i < visit.block.rows; ++i)
    curvatures[i] *= over_peak * RowWidth(visit.first_row + i);
}

void RegressionObjective::KernelHeights(const BlockVisit& visit, Slice heights) const {
  Evaluate(visit, visit.eta, {.curvatures = heights});
  ToHeights(visit, heights);
}

// The pass must end with watch_->Filled().
void RegressionObjective::EvaluateWatched(const BlockVisit& visit, Loss::Parts out) const {
  if (watch_ == nullptr) return Evaluate(visit, visit.eta, out);
  const Slice room = watch_->Room().subspan(visit.first_row, visit.block.rows);
  Evaluate(visit, visit.eta, {out.values, out.slopes, room});
  if (!out.curvatures.empty()) std::ranges::copy(room, out.curvatures.begin());
  if (loss_->robust() != nullptr) {
    ToHeights(visit, room);
  } else {
    for (size_t i = 0; i < room.size(); ++i) room[i] = std::abs(room[i]) * visit.block.Weight(i);
  }
  for (size_t i = 0; without_fold_ >= 0 && i < room.size(); ++i) {
    if (visit.block.fold[i] == without_fold_) room[i] = kNotInSum;
  }
}

RowSums RegressionObjective::Pass(PassPlan plan,
                                  absl::FunctionRef<void(const BlockVisit&)> visit) const {
  plan.scale = row_scale_;
  plan.without_fold = without_fold_;
  return PassOverRows(design_, coordinates_, plan, visit);
}

Objective::Traits RegressionObjective::traits() const {
  return {.quadratic = loss_->traits().quadratic,
          .bounded = true,
          .steep = !loss_->traits().of_residual,
          .condition = coordinates_.condition()};
}

double RegressionObjective::Value(View theta) const {
  const RowSums sums = Pass({.point = theta, .scalars = 1}, [&](const BlockVisit& visit) {
    BlockValues losses;
    EvaluateWatched(visit, {.values = losses});
    visit.scalars[0] = FastDot(visit.w, losses);
  });
  if (watch_ != nullptr) watch_->Filled();
  return sums.scalars[0];
}

void RegressionObjective::Subgradient(View theta, Slice g) const {
  if (few_rows_.cols() > 0 && watch_ == nullptr && row_widths_.size() == 0 && !fence_.exists()) {
    const RowBlock& block = design_.blocks[0];
    std::array<double, kFewRows> eta, slopes;
    for (int i = 0; i < block.rows; ++i)
      eta[i] = few_rows_.col(i).dot(AsVector(theta)) + block.Offset(i);
    loss_->Evaluate(block.y, View(eta).first(block.rows), {.slopes = slopes});
    AsVector(g).setZero();
    for (int i = 0; i < block.rows; ++i)
      AsVector(g) += row_scale_ * block.Weight(i) * slopes[i] * few_rows_.col(i);
    return;
  }
  const RowSums sums = Pass({.point = theta, .vectors = 1}, [&](const BlockVisit& visit) {
    EvaluateWatched(visit, {.slopes = visit.vector_factors[0]});
  });
  if (watch_ != nullptr) watch_->Filled();
  AsVector(g) = sums.vectors[0];
}

Expansion RegressionObjective::Expand(View theta, const ExpansionWanted& wanted) const {
  enum { kValue, kBetter, kWorse, kCount };
  const MeanLimits limits(*loss_);
  const RobustLoss* robust = loss_->robust();
  const PassPlan plan{theta, limits.attainable ? wanted.direction : View(), kCount, 1,
                      wanted.hessian * (1 + !loss_->traits().convex)};
  RowSums sums = Pass(plan, [&](const BlockVisit& visit) {
    const View y = visit.block.y;
    const Slice curvatures = wanted.hessian ? visit.matrix_factors[0] : Slice();
    BlockValues values;
    const Loss::Parts parts{values, visit.vector_factors[0], curvatures};
    wanted.shared ? EvaluateWatched(visit, parts) : Evaluate(visit, visit.eta, parts);
    visit.scalars[kValue] = FastDot(visit.w, values);
    for (size_t i = 0; robust != nullptr && i < curvatures.size(); ++i) {
      const double width = RowWidth(visit.first_row + i);
      curvatures[i] +=
          wanted.caution * robust->UpperCurvature((y[i] - visit.eta[i]) / width) / width;
    }
    for (size_t i = 0; plan.matrices == 2 && i < curvatures.size(); ++i) {
      visit.matrix_factors[1][i] = std::max(0.0, -curvatures[i]);
      curvatures[i] = std::max(0.0, curvatures[i]);
    }
    if (plan.direction.empty()) return;
    const Recession own = Recede(limits, visit);
    visit.scalars[kBetter] = own.better;
    visit.scalars[kWorse] = own.worse;
  });
  if (watch_ != nullptr && wanted.shared) watch_->Filled();
  // Far from a minimum, the rows that curve downwards could turn Newton's step uphill.
  if (plan.matrices == 2)
    sums.matrices[0] -= std::max(0.0, 1 - wanted.caution / kFullCaution) * sums.matrices[1];
  return {sums.scalars[kValue],
          std::move(sums.vectors[0]),
          wanted.hessian ? std::move(sums.matrices[0]) : Matrix(),
          {sums.scalars[kBetter], sums.scalars[kWorse]}};
}

Vector RegressionObjective::RiseAboveTangent(View theta, View d, View lengths) const {
  constexpr double kRounding = 1e-13;
  if (loss_->traits().quadratic) return Vector::Zero(lengths.size());
  const PassPlan plan{theta, d, static_cast<int>(lengths.size())};
  RowSums sums = Pass(plan, [&](const BlockVisit& visit) {
    const View y = visit.block.y;
    BlockValues values, slopes, moved, rises;
    Evaluate(visit, visit.eta, {values, slopes});
    for (size_t k = 0; k < lengths.size(); ++k) {
      for (size_t i = 0; i < y.size(); ++i) moved[i] = visit.eta[i] + lengths[k] * visit.change[i];
      Evaluate(visit, View(moved).first(y.size()), {.values = rises});
      for (size_t i = 0; i < y.size(); ++i) {
        rises[i] = rises[i] - values[i] - lengths[k] * slopes[i] * visit.change[i] -
                   kRounding * (1 + std::abs(values[i]));
      }
      visit.scalars[k] = FastDot(visit.w, rises);
    }
  });
  return std::move(sums.scalars);
}

Matrix RegressionObjective::TypicalHessian(View) const {
  const Likelihood* likelihood = loss_->likelihood();
  const bool rows_differ = likelihood != nullptr && likelihood->likelihood_traits().first_fit ==
                                                        Likelihood::FirstFit::kReweighted;
  RowSums sums = Pass({.matrices = 1}, [&](const BlockVisit& visit) {
    if (!rows_differ) return void(std::ranges::fill(visit.matrix_factors[0], curvature_));
    const View y = visit.block.y;
    BlockValues eta;
    for (size_t i = 0; i < y.size(); ++i) eta[i] = likelihood->StartingEta(y[i], curvature_);
    likelihood->Measure(y, View(eta).first(y.size()), {}, {.information = visit.matrix_factors[0]});
  });
  return std::move(sums.matrices[0]);
}

std::optional<CornerRows> RegressionObjective::corners() const {
  if (loss_->robust() == nullptr) return std::nullopt;
  return CornerRows{design_,    coordinates_, loss_->robust()->corner(),
                    row_scale_, row_widths_,  watch_};
}

std::optional<LoneRow> RegressionObjective::lone_row() const {
  if (design_.rows != 1 || fence_.exists() || watch_ != nullptr || row_widths_.size() > 0)
    return std::nullopt;
  const RowBlock& row = design_.blocks[0];
  return LoneRow{*loss_, few_rows_.col(0), row.y[0], row.Offset(0), row_scale_ * row.Weight(0)};
}

}  // namespace cofit
