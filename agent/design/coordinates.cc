#include "agent/design/coordinates.h"

#include <utility>

#include "common/check.h"

namespace cofit {

Coordinates::Coordinates(Vector centre, Matrix map, double condition)
    : centre_(std::move(centre)),
      map_(std::make_shared<Matrix>(std::move(map))),
      condition_(condition) {
  COFIT_CHECK(map_->rows() == size() && map_->cols() == size() && map_->isUpperTriangular(0));
}

Vector Coordinates::Centred(View theta) const {
  COFIT_CHECK(theta.size() == size());
  if (!whitened()) return AsVector(theta);
  return map() * AsVector(theta);
}

Vector Coordinates::Gradient(const Vector& centred) const {
  if (!whitened()) return centred;
  return map().transpose() * centred;
}

Vector Coordinates::Normal(Index j) const {
  if (!whitened()) return Vector::Unit(size(), j);
  return map().row(j);
}

Vector Coordinates::ToRaw(View theta) const {
  Vector beta = Centred(theta);
  beta[0] -= centre_.dot(beta);
  return beta;
}

Vector Coordinates::FromRaw(const Vector& beta) const {
  Vector centred = beta;
  centred[0] += centre_.dot(beta);
  if (whitened()) map().triangularView<Eigen::Upper>().solveInPlace(centred);
  return centred;
}

Matrix Coordinates::RawMap() const {
  Matrix raw = whitened() ? map() : Matrix(Matrix::Identity(size(), size()));
  raw.row(0) -= (centre_.transpose() * raw).eval();
  return raw;
}

}  // namespace cofit
