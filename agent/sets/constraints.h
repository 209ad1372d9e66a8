// A site's constraints, as numbers.
#ifndef COFIT_AGENT_SETS_CONSTRAINTS_H_
#define COFIT_AGENT_SETS_CONSTRAINTS_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/linalg/linalg.h"
#include "common/text.h"

namespace cofit {

// normal'x <= bound, or == bound. The normal is not zero.
struct LinearConstraint {
  Vector normal;
  double bound = 0;
  bool equality = false;
  int source = 0;  // Its place in Constraints::sources.
};

// |map x - centre| <= radius. The radius is positive; the map may have any shape and rank.
struct BallConstraint {
  Matrix map;
  Vector centre;
  double radius = 0;
  int source = 0;
};

struct Constraints {
  int dimension = 0;
  std::vector<LinearConstraint> linear;
  std::vector<BallConstraint> balls;
  std::vector<Located> sources;

  bool empty() const { return linear.empty() && balls.empty(); }
};

// Reads lines such as "0 <= a + 2*b <= 1", "a == b" and "norm(a, b) <= 5" over the named terms.
absl::StatusOr<Constraints> ParseConstraints(std::span<const Located> lines,
                                             std::span<const std::string> terms);

// The same set in terms of u, where x = map u and the map is invertible.
Constraints Substitute(Constraints constraints, const Matrix& map);

// How far x lies outside a constraint, to first order; negative inside.
double SignedDistance(const LinearConstraint& constraint, View x);
double SignedDistance(const BallConstraint& constraint, View x);

// The sources of the constraints whose edge lies within `distance` of x, or that x breaks. With a
// negative distance, those that x breaks by that much.
std::vector<int> Touching(const Constraints& constraints, View x, double distance);

// The most by which x breaks a constraint, in the units in which that is written; 0 inside.
double Violation(const Constraints& constraints, View x);

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_CONSTRAINTS_H_
