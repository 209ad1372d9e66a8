#include "agent/sets/constraints.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/sets/expression.h"
#include "agent/sets/term_matcher.h"
#include "common/error.h"

namespace cofit {
namespace {

int LastSource(const Constraints& constraints) {
  return static_cast<int>(constraints.sources.size()) - 1;
}

absl::Status NeverHolds() { return BadInput("no value meets it, so the set is empty"); }

// Lengths are found from squares, which must stay within the range of a double.
absl::Status CheckSize(double length, double constant) {
  if (length > 1e-100 && length < 1e100 && std::abs(constant) < 1e150 * length) {
    return absl::OkStatus();
  }
  return BadInput("its numbers are too large or too small to work with. Rescale it");
}

// e <= 0 or e == 0, leaving out e's norm.
absl::Status AddLinear(const Expression& e, bool equality, Constraints& out) {
  if (!e.HasSlope()) return BadInput("it compares numbers only, or its terms cancel");
  RETURN_IF_ERROR(CheckSize(e.slope.norm(), e.constant));
  out.linear.push_back({e.slope, 0 - e.constant, equality, LastSource(out)});
  return absl::OkStatus();
}

// rest + weight * |t| <= 0 is the pair rest +- weight * t <= 0.
absl::Status AddAbsolute(const Expression& e, Constraints& out) {
  for (const double sign : {1.0, -1.0}) {
    ASSIGN_OR_RETURN(const Expression side,
                     Combine({e.slope, e.constant}, sign * e.weight, e.arguments[0]));
    if (side.HasSlope()) {
      RETURN_IF_ERROR(AddLinear(side, false, out));
    } else if (side.constant > 0) {
      return NeverHolds();
    }
  }
  return absl::OkStatus();
}

absl::Status AddBall(const std::vector<Expression>& arguments, double radius, Constraints& out) {
  if (radius < 0) return NeverHolds();
  if (radius == 0) {
    for (const Expression& argument : arguments) {
      if (argument.HasSlope()) {
        RETURN_IF_ERROR(AddLinear(argument, true, out));
      } else if (argument.constant != 0) {
        return NeverHolds();
      }
    }
    return absl::OkStatus();
  }
  const int rows = static_cast<int>(arguments.size());
  BallConstraint ball{Matrix(rows, out.dimension), Vector(rows), radius, LastSource(out)};
  for (int i = 0; i < rows; ++i) {
    ball.map.row(i) = arguments[i].slope;
    ball.centre[i] = 0 - arguments[i].constant;
  }
  RETURN_IF_ERROR(CheckSize(ball.map.norm(), ball.centre.norm()));
  RETURN_IF_ERROR(CheckSize(radius, 0));
  out.balls.push_back(std::move(ball));
  return absl::OkStatus();
}

// e <= 0 or e == 0, where e has a norm.
absl::Status AddNorm(const Expression& e, bool equality, Constraints& out) {
  const double radius = -e.constant / e.weight;
  const bool fixed_radius = !e.HasSlope();
  if (equality || e.weight < 0) {
    if (!fixed_radius || radius > 0) {
      return BadInput("it is not convex. A norm or abs can only be bounded from above");
    }
    // What is left is norm == 0, or the idle half of 0 <= norm(a, b) <= 1.
    return equality ? AddBall(e.arguments, radius, out) : absl::OkStatus();
  }
  if (e.arguments.size() == 1 && !(fixed_radius && radius <= 0)) return AddAbsolute(e, out);
  if (!fixed_radius) return BadInput("a norm must be bounded by a number, as in norm(a, b) <= 5");
  return AddBall(e.arguments, radius, out);
}

// low <= high, or low == high.
absl::Status AddComparison(const Expression& low, const Expression& high, bool equality,
                           Constraints& out) {
  if (!(low.IsConstant() && high.IsConstant()) &&
      (std::isinf(low.constant) || std::isinf(high.constant))) {
    return !equality && low.constant < high.constant ? absl::OkStatus() : NeverHolds();
  }
  ASSIGN_OR_RETURN(const Expression difference, Combine(low, -1, high));
  return difference.weight == 0 ? AddLinear(difference, equality, out)
                                : AddNorm(difference, equality, out);
}

absl::Status AddLine(std::string_view text, const TermMatcher& terms, Constraints& out) {
  ASSIGN_OR_RETURN(const Chain chain, ParseChain(text, terms));
  if (std::ranges::count(chain.relations, Relation::kAtMost) > 0 &&
      std::ranges::count(chain.relations, Relation::kAtLeast) > 0) {
    return BadInput("a chain must run one way, as in 0 <= a <= 1");
  }
  for (size_t i = 0; i < chain.relations.size(); ++i) {
    const int flip = chain.relations[i] == Relation::kAtLeast;
    RETURN_IF_ERROR(AddComparison(chain.sides[i + flip], chain.sides[i + 1 - flip],
                                  chain.relations[i] == Relation::kEqual, out));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Constraints> ParseConstraints(std::span<const Located> lines,
                                             std::span<const std::string> terms) {
  const TermMatcher matcher(terms);
  Constraints constraints{.dimension = matcher.size()};
  for (const Located& line : lines) {
    constraints.sources.push_back(line);
    if (const absl::Status status = AddLine(line.text, matcher, constraints); !status.ok()) {
      return BadInput("{}: constraint {}: {}.", line.where, Quoted(line.text), Message(status));
    }
  }
  return constraints;
}

Constraints Substitute(Constraints constraints, const Matrix& map) {
  for (LinearConstraint& row : constraints.linear) row.normal = map.transpose() * row.normal;
  for (BallConstraint& ball : constraints.balls) {
    for (auto row : ball.map.rowwise()) row = Vector(map.transpose() * Vector(row));
  }
  return constraints;
}

double SignedDistance(const LinearConstraint& constraint, View x) {
  const double excess =
      (constraint.normal.dot(AsVector(x)) - constraint.bound) / constraint.normal.norm();
  return constraint.equality ? std::abs(excess) : excess;
}

double SignedDistance(const BallConstraint& constraint, View x) {
  const Vector offset = constraint.map * AsVector(x) - constraint.centre;
  const double norm = offset.norm(), rate = (constraint.map.transpose() * offset).norm();
  return (norm - constraint.radius) * (rate > 0 ? norm / rate : 1);
}

std::vector<int> Touching(const Constraints& constraints, View x, double distance) {
  std::vector<int> sources;
  for (const LinearConstraint& line : constraints.linear) {
    if (SignedDistance(line, x) >= -distance) sources.push_back(line.source);
  }
  for (const BallConstraint& ball : constraints.balls) {
    if (SignedDistance(ball, x) >= -distance) sources.push_back(ball.source);
  }
  return sources;
}

double Violation(const Constraints& constraints, View x) {
  double most = 0;
  // Unlike std::max this keeps a NaN, so that a broken x never looks feasible.
  const auto note = [&most](double excess) {
    if (excess > most || std::isnan(excess)) most = excess;
  };
  for (const LinearConstraint& row : constraints.linear) {
    const double excess = row.normal.dot(AsVector(x)) - row.bound;
    note(row.equality ? std::abs(excess) : excess);
  }
  for (const BallConstraint& ball : constraints.balls) {
    note((ball.map * AsVector(x) - ball.centre).norm() - ball.radius);
  }
  return most;
}

}  // namespace cofit
