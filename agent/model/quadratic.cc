#include "agent/model/quadratic.h"

#include <utility>

#include "common/error.h"

namespace cofit {

Quadratic::Quadratic(Matrix quadratic, Vector linear, double constant)
    : hessian_(std::move(quadratic)), linear_(std::move(linear)), constant_(constant) {
  hessian_ *= 2;
}

absl::StatusOr<Quadratic> Quadratic::From(const ObjectiveSettings& settings, int dimension) {
  for (const auto& [key, size] : {std::pair("quadratic", settings.quadratic.size()),
                                  std::pair("linear", settings.linear.size())}) {
    if (size == 0 || size == dimension) continue;
    return BadInput(
        "{}: `{}` has size {}, but the study has {} variables. Give one entry for each.",
        settings.where, key, size, dimension);
  }
  Matrix written = Matrix::Zero(dimension, dimension);
  for (int i = 0; i < settings.quadratic.size(); ++i)
    written.row(i) = AsVector(settings.quadratic[i]);
  Matrix quadratic = (written + written.transpose()) / 2;
  const Vector eigenvalues = Eigenvalues(quadratic);
  if (eigenvalues[0] < -1e-12 * eigenvalues[dimension - 1]) {
    return BadInput(
        "{}: the objective is not convex: `quadratic` has the eigenvalue {:.3g}. Give a positive "
        "semidefinite matrix.",
        settings.where, eigenvalues[0]);
  }
  Vector linear = Vector::Zero(dimension);
  linear.head(settings.linear.size()) = AsVector(settings.linear);
  return Quadratic(std::move(quadratic), std::move(linear), settings.constant);
}

double Quadratic::Value(View x) const {
  return AsVector(x).dot(hessian_ * AsVector(x) / 2 + linear_) + constant_;
}

void Quadratic::Subgradient(View x, Slice g) const {
  AsVector(g).noalias() = hessian_ * AsVector(x);
  AsVector(g) += linear_;
}

Expansion Quadratic::Expand(View x, const ExpansionWanted&) const {
  return {Value(x), hessian_ * AsVector(x) + linear_, hessian_};
}

}  // namespace cofit
