#ifndef COFIT_AGENT_FAMILY_JET_H_
#define COFIT_AGENT_FAMILY_JET_H_

#include <cmath>

namespace cofit {

// A function of eta at one point, with its first two derivatives. Arithmetic on jets carries those
// along, so a family writes its loss once.
struct Jet {
  double value;
  double slope;
  double curvature;
};

inline Jet operator+(Jet a, Jet b) {
  return {a.value + b.value, a.slope + b.slope, a.curvature + b.curvature};
}
inline Jet operator*(double factor, Jet a) {
  return {factor * a.value, factor * a.slope, factor * a.curvature};
}
inline Jet operator-(Jet a, Jet b) { return a + -1 * b; }
inline Jet operator-(Jet a, double b) { return {a.value - b, a.slope, a.curvature}; }
inline Jet operator+(Jet a, double b) { return a - -b; }

inline Jet operator*(Jet a, Jet b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope,
          a.curvature * b.value + 2 * a.slope * b.slope + a.value * b.curvature};
}

inline Jet Inverse(Jet a) {
  const double r = 1 / a.value, rate = a.slope * r;
  return r * Jet{1, -rate, 2 * rate * rate - a.curvature * r};
}

inline Jet Exp(Jet a) {
  return std::exp(a.value) * Jet{1, a.slope, a.curvature + a.slope * a.slope};
}

inline Jet Log(Jet a) {
  const double rate = a.slope / a.value;
  return {std::log(a.value), rate, a.curvature / a.value - rate * rate};
}

// log(1 + a)
inline Jet Log1p(Jet a) {
  const double rate = a.slope / (1 + a.value);
  return {std::log1p(a.value), rate, a.curvature / (1 + a.value) - rate * rate};
}

inline Jet Square(Jet a) {
  return {a.value * a.value, 2 * a.value * a.slope,
          2 * (a.slope * a.slope + a.value * a.curvature)};
}

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_JET_H_
