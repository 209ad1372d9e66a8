#include "agent/model/penalty.h"

#include <utility>

#include "agent/linalg/kernels.h"
#include "common/check.h"

namespace cofit {

Penalty::Penalty(Coordinates coordinates, Vector lasso, Vector ridge)
    : coordinates_(std::move(coordinates)), lasso_(std::move(lasso)), ridge_(std::move(ridge)) {
  COFIT_CHECK(lasso_.size() == coordinates_.size() && ridge_.size() == coordinates_.size());
}

double Penalty::Value(View theta) const {
  if (empty()) return 0;
  const Vector beta = coordinates_.Centred(theta);
  return lasso_.dot(beta.cwiseAbs()) + ridge_.dot(beta.cwiseAbs2()) / 2;
}

double Penalty::LassoValue(View theta) const {
  return lasso_.dot(coordinates_.Centred(theta).cwiseAbs());
}

void Penalty::AddSubgradient(View theta, Slice g) const {
  if (empty()) return;
  const Vector beta = coordinates_.Centred(theta);
  AsVector(g) +=
      coordinates_.Gradient(lasso_.cwiseProduct(beta.cwiseSign()) + ridge_.cwiseProduct(beta));
}

Matrix Penalty::RidgeHessian() const {
  if (!coordinates_.whitened()) return ridge_.asDiagonal();
  return CrossProduct(coordinates_.map(), ridge_.asDiagonal() * coordinates_.map());
}

double Penalty::Resistance(View direction) const {
  if (empty()) return 0;
  Vector rates = coordinates_.Centred(direction).cwiseAbs2();
  if (coordinates_.whitened()) rates.array() /= coordinates_.map().rowwise().squaredNorm().array();
  return ((lasso_ + ridge_).array() > 0).select(rates, 0).sum();
}

}  // namespace cofit
