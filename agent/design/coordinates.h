#ifndef COFIT_AGENT_DESIGN_COORDINATES_H_
#define COFIT_AGENT_DESIGN_COORDINATES_H_

#include <memory>

#include "agent/linalg/linalg.h"

namespace cofit {

// The variables theta in which a method works. The linear predictor of a row a is
// (a - centre)' map theta, where the centre is zero unless term 0 is an intercept. Taking the
// centre off the rows, not folding it into the map, keeps the digits of a column such as a year.
class Coordinates {
 public:
  // theta is the coefficients themselves.
  static Coordinates Raw(Index size) { return Coordinates(Vector::Zero(size)); }

  // theta is the coefficients of the centred columns.
  explicit Coordinates(Vector centre) : centre_(std::move(centre)) {}

  // The upper triangular `map` makes the centred columns orthonormal. `condition` is about the
  // condition number of the standardised columns.
  Coordinates(Vector centre, Matrix map, double condition);

  Index size() const { return centre_.size(); }
  const Vector& centre() const { return centre_; }
  bool whitened() const { return map_ != nullptr; }
  const Matrix& map() const { return *map_; }  // If whitened.
  double condition() const { return condition_; }

  // The coefficients of the centred columns.
  Vector Centred(View theta) const;
  // A gradient in the centred columns' coefficients, as a gradient in theta.
  Vector Gradient(const Vector& centred) const;
  // The vector whose product with theta is centred coefficient j.
  Vector Normal(Index j) const;

  // To and from coefficients in the data's own units.
  Vector ToRaw(View theta) const;
  Vector FromRaw(const Vector& beta) const;
  Matrix RawMap() const;

 private:
  Vector centre_;
  std::shared_ptr<const Matrix> map_;
  double condition_ = 1;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_COORDINATES_H_
