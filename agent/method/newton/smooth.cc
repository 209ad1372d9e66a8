#include "agent/method/newton/smooth.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cofit {

SmoothPart::SmoothPart(const NewtonProblem& problem, bool with_objective)
    : problem_(problem), with_objective_(with_objective), has_ridge_(problem.penalty->has_ridge()) {
  if (has_ridge_) ridge_ = problem.penalty->RidgeHessian();
}

Expansion SmoothPart::Expand(const Vector& x, ExpansionWanted wanted) const {
  wanted.shared = problem_.shared;
  Expansion at = with_objective_
                     ? problem_.objective->Expand(x, wanted)
                     : Expansion{0, Vector::Zero(x.size()), Matrix::Zero(x.size(), x.size())};
  if (!wanted.hessian) at.hessian = Matrix();
  if (has_ridge_) {
    const Vector slope = ridge_ * x;
    at.value += slope.dot(x) / 2;
    at.gradient += slope;
    if (wanted.hessian) at.hessian += ridge_;
  }
  if (const auto& [weight, centre] = problem_.pull; weight > 0) {
    at.value += weight * (x - centre).squaredNorm() / 2;
    at.gradient += weight * (x - centre);
    at.hessian.diagonal().array() += weight;
  }
  const View direction = wanted.direction;
  if (direction.empty()) return at;
  const auto d = AsVector(direction);
  at.recession.worse +=
      problem_.penalty->Resistance(direction) + problem_.pull.weight * d.squaredNorm();
  if (has_ridge_) at.recession.worse += std::abs(d.dot(ridge_ * d));
  return at;
}

Vector SmoothPart::RiseAboveTangent(const Vector& x, const Vector& d, View lengths, double allowed,
                                    double unit) const {
  if (!with_objective_) return Vector::Zero(lengths.size());
  Vector rises = problem_.objective->RiseAboveTangent(x, d, lengths);
  for (Index k = 0; k < rises.size(); ++k) {
    // A length at which the objective overflows must be refused, not end the run.
    const double share = rises[k] <= 0 ? 0 : rises[k] / (allowed * lengths[k]);
    rises[k] = share < 2 ? unit * std::ceil(share / unit) : 2;
  }
  return rises;
}

Cholesky FactorRegularised(Matrix matrix, double stiffness) {
  constexpr double kLeastShare = 1e-15, kGreatestShare = 1e3, kGrowth = 30;
  auto diagonal = matrix.diagonal().array();
  diagonal += kLeastShare * stiffness;
  for (double share = kLeastShare; share < kGreatestShare; share *= kGrowth) {
    if (std::optional<Cholesky> factor = Factor(matrix)) return *std::move(factor);
    diagonal += share * (diagonal.abs() + stiffness);
  }
  return Factor(stiffness * Matrix::Identity(matrix.rows(), matrix.cols()))
      .value_or(*Factor(Matrix::Identity(matrix.rows(), matrix.cols())));
}

double RoundingNoise(const NewtonProblem& problem, const Vector& x) {
  return 4e-15 * x.norm() * problem.objective->traits().condition;
}

}  // namespace cofit
