// Plane rotations, for updating a factorisation in place.
#ifndef COFIT_AGENT_LINALG_ROTATION_H_
#define COFIT_AGENT_LINALG_ROTATION_H_

#include <cmath>

#include "agent/linalg/matrix.h"

namespace cofit {

// The Givens rotation that takes (a, b) to (length, 0). The squares must be in range, and not both
// zero; std::hypot would lift that limit at several times the cost.
class Rotation {
 public:
  Rotation(double a, double b) {
    const double length = std::sqrt(a * a + b * b);
    cosine_ = a / length;
    sine_ = b / length;
  }

  void Apply(double& a, double& b) const {
    const double first = cosine_ * a + sine_ * b;
    b = cosine_ * b - sine_ * a;
    a = first;
  }

  void Apply(Slice a, Slice b) const {
    for (size_t i = 0; i < a.size(); ++i) Apply(a[i], b[i]);
  }

 private:
  double cosine_;
  double sine_;
};

// L L' += v v', without forming the product and so squaring the condition number. Overwrites v.
inline void UpdateCholesky(Matrix& l, Slice v) {
  for (int j = 0; j < l.cols(); ++j) {
    if (v[j] != 0) Rotation(l(j, j), v[j]).Apply(l.Column(j).subspan(j), v.subspan(j));
  }
}

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_ROTATION_H_
