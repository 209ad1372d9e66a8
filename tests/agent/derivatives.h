// Checks of any objective against its own values.
#ifndef COFIT_TESTS_AGENT_DERIVATIVES_H_
#define COFIT_TESTS_AGENT_DERIVATIVES_H_

#include <gtest/gtest.h>

#include "agent/model/objective.h"
#include "tests/agent/support.h"

namespace cofit {

inline Vector SubgradientOf(const Cost& cost, const Vector& x) {
  Vector g(x.size());
  cost.Subgradient(x, g);
  return g;
}

// f(y) >= f(x) + g'(y - x), for y near to x and far from it.
inline void ExpectSubgradientAt(const Cost& cost, const Vector& x, Draws& draws) {
  const Vector g = SubgradientOf(cost, x);
  const double value = cost.Value(x);
  for (const double distance : {1e-5, 1e-3, 0.1, 1.0}) {
    const Vector move = draws.Normals(static_cast<int>(x.size()), distance);
    for (const double sign : {-1, 1}) {
      EXPECT_GE(cost.Value(Vector(x + sign * move)),
                value + sign * g.dot(move) - 1e-13 * (1 + std::abs(value)));
    }
  }
}

// By central differences, along a random direction. The objective must be smooth near x.
inline void ExpectDerivativesAt(const Objective& objective, const Vector& x, Draws& draws) {
  constexpr double kStep = 1e-7;
  const Expansion at = objective.Expand(x, {});
  const Vector d = draws.Normals(static_cast<int>(x.size()));
  const Vector ahead = x + kStep * d, behind = x - kStep * d;
  const double size = 1 + std::abs(at.value) + at.gradient.norm() + at.hessian.norm();
  EXPECT_NEAR(at.value, objective.Value(x), 1e-13 * size);
  EXPECT_LT((at.gradient - SubgradientOf(objective, x)).norm(), 1e-13 * size);
  EXPECT_NEAR(at.gradient.dot(d), (objective.Value(ahead) - objective.Value(behind)) / (2 * kStep),
              1e-7 * size);
  const Vector change = SubgradientOf(objective, ahead) - SubgradientOf(objective, behind);
  EXPECT_LT((at.hessian * d - change / (2 * kStep)).norm(), 1e-7 * size);
}

}  // namespace cofit

#endif  // COFIT_TESTS_AGENT_DERIVATIVES_H_
