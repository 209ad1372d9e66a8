#include "agent/problem/quadratic_cost.h"

#include <utility>

#include "common/error.h"

namespace cofit {

namespace {

// g = 2 Q x + q, for a few entries at a time, which stay in registers.
template <size_t kWidth>
size_t GradientPart(const double* quadratic, const double* linear, View x, size_t first,
                    double* g) {
  for (; first + kWidth <= x.size(); first += kWidth) {
    double sums[kWidth] = {};
    for (size_t j = 0; j < x.size(); ++j) {
      for (size_t i = 0; i < kWidth; ++i) sums[i] += quadratic[j * x.size() + first + i] * x[j];
    }
    for (size_t i = 0; i < kWidth; ++i) g[first + i] = 2 * sums[i] + linear[first + i];
  }
  return first;
}

void Gradient(const double* quadratic, const double* linear, View x, double* g) {
  const size_t eights = GradientPart<8>(quadratic, linear, x, 0, g);
  GradientPart<1>(quadratic, linear, x, GradientPart<2>(quadratic, linear, x, eights, g), g);
}

}  // namespace

QuadraticCost::QuadraticCost(Matrix quadratic, Vector linear, double constant)
    : quadratic_(std::move(quadratic)), linear_(std::move(linear)), constant_(constant) {}

absl::StatusOr<QuadraticCost> QuadraticCost::From(const ObjectiveSettings& settings,
                                                  int dimension) {
  for (const auto& [key, size] : {std::pair("quadratic", settings.quadratic.size()),
                                  std::pair("linear", settings.linear.size())}) {
    if (size == 0 || size == dimension) continue;
    return BadInput(
        "{}: `{}` has size {}, but the study has {} variables. Give one entry for each.",
        settings.where, key, size, dimension);
  }
  Matrix quadratic(dimension, dimension);
  for (int i = 0; i < settings.quadratic.size(); ++i) {
    for (int j = 0; j < dimension; ++j) {
      quadratic(i, j) = (settings.quadratic[i][j] + settings.quadratic[j][i]) / 2;
    }
  }
  const Vector eigenvalues = SymmetricSpectrum(quadratic).values;
  if (eigenvalues.front() < -1e-12 * eigenvalues.back()) {
    return BadInput(
        "{}: the objective is not convex: `quadratic` has the eigenvalue {:.3g}. Give a positive "
        "semidefinite matrix.",
        settings.where, eigenvalues.front());
  }
  Vector linear = settings.linear;
  linear.resize(dimension);
  return QuadraticCost(std::move(quadratic), std::move(linear), settings.constant);
}

Matrix QuadraticCost::Hessian() const {
  Matrix hessian = quadratic_;
  Scale(2, hessian.values());
  return hessian;
}

double QuadraticCost::Value(View x) const {
  double value = constant_;
  for (int j = 0; j < x.size(); ++j) value += x[j] * (Dot(quadratic_.Column(j), x) + linear_[j]);
  return value;
}

void QuadraticCost::Subgradient(View x, Slice g) const {
  Gradient(quadratic_.values().data(), linear_.data(), x, g.data());
}

}  // namespace cofit
