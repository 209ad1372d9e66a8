// The step of an iterative method, when the study gives none.
#ifndef COFIT_AGENT_SETUP_STEP_H_
#define COFIT_AGENT_SETUP_STEP_H_

#include "agent/network/network.h"
#include "agent/problem/quadratic_cost.h"
#include "agent/setup/regression.h"

namespace cofit {

// One over the typical curvature, but no more than keeps the stiffest agent's iterates stable.
// `shared_gradient` says that every agent steps along the mean of all subgradients.
Task<double> ChooseStep(Network& network, const RegressionSetUp& set_up, bool shared_gradient);
Task<double> ChooseStep(Network& network, const QuadraticCost& cost, View start,
                        bool shared_gradient);

}  // namespace cofit

#endif  // COFIT_AGENT_SETUP_STEP_H_
