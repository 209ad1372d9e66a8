#include "agent/model/coordinates.h"

#include <utility>

namespace cofit {

Coordinates::Coordinates(Vector centre) : centre_(std::move(centre)) {}

Coordinates::Coordinates(Vector centre, const Matrix& root, double condition)
    : centre_(std::move(centre)),
      map_(std::make_shared<Matrix>(Transpose(InvertLower(root)))),
      condition_(condition) {}

Vector Coordinates::Centred(View theta) const {
  return whitened() ? Times(map(), theta) : Vector(theta.begin(), theta.end());
}

Vector Coordinates::Gradient(View centred) const {
  return whitened() ? TransposeTimes(map(), centred) : Vector(centred.begin(), centred.end());
}

Vector Coordinates::Normal(int j) const {
  Vector normal(size());
  for (int k = 0; k < size(); ++k) normal[k] = whitened() ? map()(j, k) : j == k;
  return normal;
}

Vector Coordinates::ToRaw(View theta) const {
  Vector beta = Centred(theta);
  beta[0] -= Dot(centre_, beta);
  return beta;
}

Vector Coordinates::FromRaw(View beta) const {
  Vector centred(beta.begin(), beta.end());
  centred[0] += Dot(centre_, beta);
  if (whitened()) SolveLowerTransposed(Transpose(map()), centred);
  return centred;
}

Matrix Coordinates::RawMap() const {
  Matrix raw = whitened() ? map() : Matrix::Identity(size());
  for (int j = 0; j < size(); ++j) raw(0, j) -= Dot(centre_, raw.Column(j));
  return raw;
}

}  // namespace cofit
