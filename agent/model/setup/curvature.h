// How curved the agents' costs are, from which an iterative method takes its step and its
// tolerance.
#ifndef COFIT_AGENT_MODEL_SETUP_CURVATURE_H_
#define COFIT_AGENT_MODEL_SETUP_CURVATURE_H_

#include "agent/model/setup/regression.h"
#include "agent/network/network.h"
#include "cofit/problem.h"

namespace cofit {

// Eigenvalues of the agents' mean Hessian. All are positive.
struct Curvature {
  double typical = 1;
  double least = 1;  // Of those that are not zero.
  double greatest = 1;
  double worst = 1;          // About the greatest that any one agent steps against.
  bool constrained = false;  // Whether any agent has a set.
};

// An agent's Hessian that holds roughly from the start to the optimum.
Matrix TypicalHessian(const RegressionSetUp& set_up);

// The same for a cost known only by its subgradients, from their changes over unit distances.
Matrix SecantHessian(const Cost& cost, View x);

// `slope` is the length of this agent's subgradient at its start.
Task<Curvature> PoolCurvature(Network& network, Matrix hessian, double slope, bool constrained);

// One over the typical curvature, but no more than keeps the stiffest agent's iterates stable. For
// admm, 1 / rho.
double ChooseStep(MethodKind method, const Curvature& curvature, const Schedule& schedule);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_CURVATURE_H_
