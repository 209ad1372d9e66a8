// The exact method: Newton's, with a primal-dual interior-point treatment of kinks and constraints.
// Each member eliminates its own rows and constraints, so only sums cross the network, and every
// member takes the same steps. docs/newton.md has the equations.
#ifndef COFIT_AGENT_METHOD_NEWTON_NEWTON_H_
#define COFIT_AGENT_METHOD_NEWTON_NEWTON_H_

#include <cstdint>
#include <utility>
#include <vector>

#include "agent/model/objective.h"
#include "agent/model/penalty.h"
#include "agent/network/network.h"
#include "agent/sets/constraints.h"

namespace cofit {

inline constexpr Topic kNewtonTopic{"newton", Content::kNewton};

// weight |x - centre|^2 / 2
struct Pull {
  double weight = 0;
  Vector centre;  // May be empty if the weight is 0.
};

// One member's share: minimise objective + penalty + pull within the constraints.
struct NewtonProblem {
  const Objective* objective;  // It has a Hessian.
  const Penalty* penalty;
  const Constraints* constraints;
  Pull pull = {};
  bool shared = true;  // False if the sums stay at the site.
};

// The same at every member. Every tolerance is relative to the two scales.
struct NewtonSettings {
  double length = 1;        // A distance in x that matters, such as the spread of the residuals.
  double stiffness = 1;     // A typical second derivative of the members' total.
  double reach = 0;         // How far the start may be from the answer, if further than `length`.
  bool constrained = true;  // False only if no member has a constraint.
  // Some member's objective may level off with no minimum, and its expansions would not tell.
  bool may_level_off = false;
  // The start is near the answer, and the coordinates whitened. Plain steps then serve a lasso too.
  bool near = false;
  double tolerance = 1e-8;  // Converged once a full step is shorter than this times `length`.
  double enough_slope = 0;  // If positive, plain steps go on until the gradient is no longer.
  int64_t iterations = 200;
  const Topic* topic = &kNewtonTopic;
};

enum class NewtonEnding {
  kConverged,
  kIterationLimit,
  kInfeasible,
  kUnbounded,
  kOverflow,  // A member's numbers grew too large to sum.
  kExplodes,  // The objective grows beyond reach on the way to the constraints.
};

struct NewtonSolution {
  NewtonEnding ending = NewtonEnding::kIterationLimit;
  Vector x;
  Vector direction;  // Of the last step. If unbounded, the objective falls along it for ever.
  int64_t iterations = 0;
  std::vector<double> steps;  // The length of each iteration's full step, over settings.length.
  std::vector<std::pair<int64_t, Vector>> path;  // The rounds so far, and x, after each iteration.
  std::vector<int> binding;  // The sources of this member's constraints that hold x in place.
};

// The most numbers in one of its sums.
size_t LongestNewtonSum(size_t variables);

// Every member must give the same start.
Task<NewtonSolution> Newton(Network& network, const NewtonProblem& problem,
                            const NewtonSettings& settings, const Vector& start);

// On a network of one.
NewtonSolution NewtonAlone(const NewtonProblem& problem, const NewtonSettings& settings,
                           const Vector& start);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_NEWTON_H_
