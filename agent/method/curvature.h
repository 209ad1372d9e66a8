// How curved the agents' costs are, from which an iterative method takes its step and its
// tolerance.
#ifndef COFIT_AGENT_METHOD_CURVATURE_H_
#define COFIT_AGENT_METHOD_CURVATURE_H_

#include "agent/network/network.h"
#include "common/study.h"

namespace cofit {

inline constexpr Topic kScalesTopic{"scales", Content::kSetUp};

// Eigenvalues of the agents' mean Hessian. All are positive.
struct Curvature {
  double typical = 1;
  double least = 1;  // Of those that are not zero.
  double greatest = 1;
  double worst = 1;          // About the greatest that any one agent steps against.
  bool constrained = false;  // Whether any agent has a set.
};

// Whether an iterative method with these settings needs it.
inline bool PoolsCurvature(const MethodSettings& method) {
  return !method.step || method.tolerance;
}

// `slope` is the length of this agent's subgradient at its start.
Task<Curvature> PoolCurvature(Network& network, Matrix hessian, double slope, bool constrained);

// One over the typical curvature, but no more than keeps the stiffest agent's iterates stable. For
// admm, 1 / rho.
double ChooseStep(MethodKind method, const Curvature& curvature, const Schedule& schedule);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_CURVATURE_H_
