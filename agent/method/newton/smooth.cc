#include "agent/method/newton/smooth.h"

#include <algorithm>
#include <array>
#include <utility>

#include "agent/linalg/kernels.h"
#include "agent/model/row_pass.h"

namespace cofit {
namespace {

using BlockValues = std::array<double, kBlockRows>;

// A row fits ever better as eta falls if its response is 0, and as eta rises if it is an event.
Recession Recede(LossKind kind, const BlockVisit& visit) {
  const double event = kind == LossKind::kLogistic ? 1 : -1;
  BlockValues better, worse;
  for (size_t i = 0; i < visit.w.size(); ++i) {
    const double change = visit.change[i];
    const double gaining = change > 0 ? event : 0;
    better[i] = visit.block.y[i] == gaining ? change * change : 0;
    worse[i] = change * change - better[i];
  }
  return {FastDot(visit.w, better), FastDot(visit.w, worse)};
}

// The curvature of the parabola that touches a robust loss at eta and lies above it.
double UpperCurvature(const Loss& loss, double r) {
  return (loss.HighestSlope() - loss.LowestSlope()) / 2 /
         std::max(std::abs(r), loss.kind == LossKind::kHuber ? loss.width : 2 * loss.width);
}

}  // namespace

SmoothPart::SmoothPart(const NewtonProblem& problem, int size, bool with_rows)
    : rows_(problem.rows),
      with_rows_(with_rows && rows_ != nullptr),
      has_hessian_(problem.hessian.rows() > 0),
      hessian_(problem.hessian),
      linear_(problem.linear) {
  linear_.resize(size);
  if (rows_ == nullptr) return;
  const Penalty& penalty = rows_->penalty();
  for (int j = 0; j < penalty.ridge.size(); ++j) {
    if (penalty.ridge[j] == 0 && penalty.lasso[j] == 0) continue;
    Vector normal = rows_->coordinates().Normal(j);
    if (penalty.ridge[j] > 0) {
      if (!std::exchange(has_hessian_, true)) hessian_ = Matrix(size, size);
      AddOuter(penalty.ridge[j], normal, hessian_);
    }
    Scale(1 / Norm(normal), normal);
    penalised_.push_back(std::move(normal));
  }
}

bool SmoothPart::quadratic() const {
  return !with_rows_ || rows_->loss().kind == LossKind::kSquared;
}

Expansion SmoothPart::Expand(View x, View direction, double caution) const {
  const int size = static_cast<int>(x.size());
  Expansion at{0, Times(hessian_, x)};
  at.gradient.resize(size);
  at.value = Dot(at.gradient, x) / 2 + Dot(linear_, x);
  AddScaled(1, linear_, at.gradient);
  if (!with_rows_) {
    at.hessian = has_hessian_ ? hessian_ : Matrix(size, size);
    return at;
  }

  enum { kValue, kBetter, kWorse, kCount };
  const Loss& loss = rows_->loss();
  const bool may_recede =
      !direction.empty() && (loss.kind == LossKind::kLogistic || loss.kind == LossKind::kPoisson);
  const PassPlan plan{x, may_recede ? direction : View(), kCount, 1, 1, rows_->row_scale()};
  RowSums sums =
      PassOverRows(rows_->design(), rows_->coordinates(), plan, [&](const BlockVisit& visit) {
        const View y = visit.block.y;
        BlockValues values;
        loss.Evaluate(y, visit.eta, {values, visit.vector_factors[0], visit.matrix_factors[0]});
        visit.scalars[kValue] = FastDot(visit.w, values);
        for (size_t i = 0; i < y.size() && loss.is_robust(); ++i) {
          visit.matrix_factors[0][i] += caution * UpperCurvature(loss, y[i] - visit.eta[i]);
        }
        if (may_recede) {
          const Recession own = Recede(loss.kind, visit);
          visit.scalars[kBetter] = own.better;
          visit.scalars[kWorse] = own.worse;
        }
      });
  at.value += sums.scalars[kValue];
  AddScaled(1, sums.vectors[0], at.gradient);
  at.hessian = std::move(sums.matrices[0]);
  if (has_hessian_) AddScaled(1, hessian_.values(), at.hessian.values());
  if (!may_recede) return at;
  at.recession = {sums.scalars[kBetter], sums.scalars[kWorse]};
  for (const Vector& normal : penalised_) at.recession.worse += std::pow(Dot(normal, direction), 2);
  if (has_hessian_) at.recession.worse += std::abs(Dot(direction, Times(hessian_, direction)));
  return at;
}

Vector SmoothPart::RiseAboveTangent(View x, View d, View lengths) const {
  if (quadratic()) return Vector(lengths.size());
  const Loss& loss = rows_->loss();
  const PassPlan plan{x, d, static_cast<int>(lengths.size()), 0, 0, rows_->row_scale()};
  Vector rises =
      PassOverRows(rows_->design(), rows_->coordinates(), plan, [&](const BlockVisit& visit) {
        const View y = visit.block.y;
        BlockValues values, slopes, moved;
        loss.Evaluate(y, visit.eta, {values, slopes});
        for (size_t k = 0; k < lengths.size(); ++k) {
          for (size_t i = 0; i < y.size(); ++i)
            moved[i] = visit.eta[i] + lengths[k] * visit.change[i];
          loss.Values(y, moved, Slice(moved).first(y.size()));
          for (size_t i = 0; i < y.size(); ++i) {
            const double rounding = 1e-13 * (1 + std::abs(values[i]));
            moved[i] = moved[i] - values[i] - lengths[k] * slopes[i] * visit.change[i] - rounding;
          }
          visit.scalars[k] = FastDot(visit.w, moved);
        }
      }).scalars;
  // A length at which the loss overflows must be refused, not end the run.
  for (double& rise : rises) rise = rise < 1e60 ? rise : 1e60;
  return rises;
}

Matrix FactorRegularised(Matrix matrix, double stiffness) {
  const int n = matrix.cols();
  for (int j = 0; j < n; ++j) matrix(j, j) += 1e-15 * stiffness;
  for (double share = 1e-15; share < 1e3; share *= 30) {
    if (std::optional<Matrix> root = Cholesky(matrix)) return *std::move(root);
    for (int j = 0; j < n; ++j) matrix(j, j) += share * (std::abs(matrix(j, j)) + stiffness);
  }
  Matrix root = Matrix::Identity(n);
  Scale(std::sqrt(stiffness), root.values());
  return root;
}

double RoundingNoise(const NewtonProblem& problem, View x) {
  return 4e-15 * Norm(x) * (problem.rows ? problem.rows->coordinates().condition() : 1);
}

}  // namespace cofit
