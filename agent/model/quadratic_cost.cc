#include "agent/model/quadratic_cost.h"

#include <utility>

#include "agent/linalg/combine.h"
#include "common/error.h"

namespace cofit {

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
  Combine(
      x.size(),
      [&](int j) {
        return Multiple{x[j], quadratic_.Column(j).data()};
      },
      g);
  for (size_t j = 0; j < g.size(); ++j) g[j] = 2 * g[j] + linear_[j];
}

}  // namespace cofit
