#ifndef COFIT_AGENT_FAMILY_JET_H_
#define COFIT_AGENT_FAMILY_JET_H_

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
inline Jet Square(Jet a) {
  return {a.value * a.value, 2 * a.value * a.slope,
          2 * (a.slope * a.slope + a.value * a.curvature)};
}

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_JET_H_
