#include "agent/linalg/basis.h"

#include <cmath>
#include <utility>

namespace cofit {
namespace {

// `combination` is a column less what the earlier ones explain, and `variance` what that leaves.
bool IsIndependent(double variance, const Vector& combination, DependenceTolerance tolerance) {
  return variance > tolerance.absolute + tolerance.relative * combination.squaredNorm();
}

bool AllIndependent(const Matrix& map, DependenceTolerance tolerance) {
  for (Index j = 0; j < map.cols(); ++j) {
    const double pivot = 1 / map(j, j);
    if (!IsIndependent(pivot * pivot, map.col(j) * pivot, tolerance)) return false;
  }
  return true;
}

// Regresses each column on those before it, which tells the dependent ones and their causes.
Basis RegressInTurn(const Matrix& correlation, DependenceTolerance tolerance) {
  Basis basis{Matrix::Zero(correlation.rows(), correlation.cols())};
  for (Index j = 0; j < correlation.cols(); ++j) {
    const auto earlier = basis.map.topLeftCorner(j, j);
    const Vector along = earlier.transpose() * correlation.col(j).head(j);
    const Vector shares = earlier * along;
    Vector combination(j + 1);
    combination << -shares, 1;
    // Unlike 1 - |along|^2, this errs only by the square of the error in the shares.
    const double variance = combination.dot(correlation.topLeftCorner(j + 1, j + 1) * combination);
    if (IsIndependent(variance, combination, tolerance)) {
      basis.map.col(j).head(j + 1) = combination / std::sqrt(variance);
    } else {
      basis.dependent.push_back({j, shares});
    }
  }
  return basis;
}

}  // namespace

Basis Orthonormalise(const Matrix& correlation, DependenceTolerance tolerance) {
  if (const std::optional<Cholesky> factor = Factor(correlation)) {
    Matrix map = InverseRoot(*factor);
    if (AllIndependent(map, tolerance)) return {std::move(map)};
  }
  return RegressInTurn(correlation, tolerance);
}

}  // namespace cofit
