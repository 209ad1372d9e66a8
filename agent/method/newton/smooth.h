// The twice differentiable part of a member's problem, and what both of Newton's loops share.
#ifndef COFIT_AGENT_METHOD_NEWTON_SMOOTH_H_
#define COFIT_AGENT_METHOD_NEWTON_SMOOTH_H_

#include <vector>

#include "agent/method/newton/newton.h"

namespace cofit {

// Evidence on whether the objective falls for ever along a direction: squared rates at which rows
// fit better, and at which rows, penalties or constraints resist.
struct Recession {
  double better = 0;
  double worse = 0;

  bool Certain() const { return better > 0 && worse <= 1e-14 * better; }
  bool Likely() const { return better > 0 && worse <= 1e-8 * better; }
};

struct Expansion {
  double value = 0;
  Vector gradient;
  Matrix hessian;
  Recession recession;
};

class SmoothPart {
 public:
  // Without `with_rows`, the rows' losses are left to be treated as kinks.
  SmoothPart(const NewtonProblem& problem, int size, bool with_rows);

  // Whether the second-order expansion is exact.
  bool quadratic() const;

  // Whether the part is linear, whatever a member's data.
  bool absent() const { return !with_rows_ && !has_hessian_; }

  // `direction` may be empty. For a robust loss, `caution` times the curvature of a parabola that
  // lies above the loss is added to the rows' own.
  Expansion Expand(View x, View direction, double caution) const;

  // For each length a: f(x + a d) - f(x) - a g'd over the rows, which is their rise above the
  // tangent.
  Vector RiseAboveTangent(View x, View d, View lengths) const;

 private:
  const RegressionCost* rows_;
  bool with_rows_;
  bool has_hessian_;
  Matrix hessian_;  // Empty unless has_hessian_.
  Vector linear_;
  std::vector<Vector> penalised_;  // Unit normals of the penalised coefficients.
};

// Factors a Newton matrix, adding to its diagonal as little as makes that possible.
Matrix FactorRegularised(Matrix matrix, double stiffness);

// The step that rounding alone may cause at x.
double RoundingNoise(const NewtonProblem& problem, View x);

// Damped Newton, for a smooth regression with no constraint: one sum an iteration.
Task<NewtonSolution> DampedNewton(Network& network, const NewtonProblem& problem,
                                  const NewtonSettings& settings, const Vector& start);

// Mehrotra's predictor and corrector: three sums an iteration.
Task<NewtonSolution> InteriorPoint(Network& network, const NewtonProblem& problem,
                                   const NewtonSettings& settings, const Vector& start);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_SMOOTH_H_
