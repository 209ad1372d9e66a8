#include "agent/model/objective.h"

namespace cofit {
namespace {

Vector SubgradientAt(const Cost& cost, const Vector& x) {
  Vector g = Vector::Zero(x.size());
  cost.Subgradient(x, g);
  return g;
}

}  // namespace

// The slope along d only rises, so its value at the end of each part of the way bounds that part.
// Slopes keep their digits near a minimum, where differences of values do not.
Vector Objective::RiseAboveTangent(View x, View d, View lengths) const {
  constexpr int kParts = 4;
  Vector rises = Vector::Zero(lengths.size());
  if (traits().quadratic) return rises;
  const Vector first = SubgradientAt(*this, AsVector(x));
  for (size_t k = 0; k < lengths.size(); ++k) {
    const Vector part = lengths[k] / kParts * AsVector(d);
    for (int end = 1; end <= kParts; ++end)
      rises[k] += (SubgradientAt(*this, AsVector(x) + end * part) - first).dot(part);
  }
  return rises;
}

Matrix Objective::TypicalHessian(View start) const {
  const Index n = std::ssize(start);
  Matrix secants(n, n);
  for (Index j = 0; j < n; ++j) {
    const Vector unit = Vector::Unit(n, j);
    secants.col(j) = (SubgradientAt(*this, AsVector(start) + unit) -
                      SubgradientAt(*this, AsVector(start) - unit)) /
                     2;
  }
  return (secants + secants.transpose()) / 2;
}

}  // namespace cofit
