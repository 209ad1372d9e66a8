#ifndef COFIT_AGENT_MODEL_COORDINATES_H_
#define COFIT_AGENT_MODEL_COORDINATES_H_

#include <memory>

#include "agent/linalg/matrix.h"

namespace cofit {

// The variables theta in which a method works. The linear predictor of a row a is
// (a - centre)' map theta, where the centre is zero unless term 0 is an intercept. Taking the
// centre off the rows, not folding it into the map, keeps the digits of a column such as a year.
class Coordinates {
 public:
  // theta is the coefficients of the centred columns.
  explicit Coordinates(Vector centre);

  // theta is such that the Gram matrix root root' of the centred columns becomes the identity.
  // `condition` is about the condition number of the standardised columns.
  Coordinates(Vector centre, const Matrix& root, double condition);

  int size() const { return static_cast<int>(centre_.size()); }
  const Vector& centre() const { return centre_; }
  bool whitened() const { return map_ != nullptr; }
  const Matrix& map() const { return *map_; }  // If whitened. It is upper triangular.
  double condition() const { return condition_; }

  // The coefficients of the centred columns.
  Vector Centred(View theta) const;

  // A gradient in the centred columns' coefficients, as a gradient in theta.
  Vector Gradient(View centred) const;

  // The vector whose product with theta is centred coefficient j.
  Vector Normal(int j) const;

  // To and from coefficients in the data's own units.
  Vector ToRaw(View theta) const;
  Vector FromRaw(View beta) const;
  Matrix RawMap() const;

 private:
  Vector centre_;
  std::shared_ptr<const Matrix> map_;
  double condition_ = 1;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_COORDINATES_H_
