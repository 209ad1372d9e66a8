// The twice differentiable part of a member's problem, and what both of Newton's loops share.
#ifndef COFIT_AGENT_METHOD_NEWTON_SMOOTH_H_
#define COFIT_AGENT_METHOD_NEWTON_SMOOTH_H_

#include "agent/method/newton/newton.h"

namespace cofit {

// A corner rounded over less than this many spreads is too sharp for plain Newton steps from afar.
inline constexpr double kSharpCorner = 0.02;

class SmoothPart {
 public:
  // Without `with_objective`, the objective's corners are left to be treated as kinks.
  SmoothPart(const NewtonProblem& problem, bool with_objective);

  // Whether the part is zero, whatever a member's data.
  bool absent() const { return !with_objective_ && !has_ridge_ && problem_.pull.weight == 0; }

  // As an Objective's.
  Expansion Expand(const Vector& x, ExpansionWanted wanted) const;
  // The same, as a share of `allowed` times each length. No policy has looked at who is in the sums
  // at those points, so it is rounded up to a multiple of `unit`, and is at most 2.
  Vector RiseAboveTangent(const Vector& x, const Vector& d, View lengths, double allowed,
                          double unit) const;

 private:
  const NewtonProblem& problem_;
  bool with_objective_;
  bool has_ridge_;
  Matrix ridge_;
};

// Factors a Newton matrix, adding to its diagonal as little as makes that possible.
Cholesky FactorRegularised(Matrix matrix, double stiffness);

// The step that rounding alone may cause at x.
double RoundingNoise(const NewtonProblem& problem, const Vector& x);

// Damped Newton, for a smooth, bounded objective with no constraint: one sum an iteration.
Task<NewtonSolution> DampedNewton(Network& network, const NewtonProblem& problem,
                                  NewtonSettings settings, const Vector& start);

// Mehrotra's predictor and corrector: three sums an iteration.
Task<NewtonSolution> InteriorPoint(Network& network, const NewtonProblem& problem,
                                   const NewtonSettings& settings, const Vector& start);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_SMOOTH_H_
