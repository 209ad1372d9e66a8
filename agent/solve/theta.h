// Estimates the negative binomial's theta, with the coefficients, under the study's penalty and the
// sites' constraints. At that theta the loss is convex, and any method can minimise it.
#ifndef COFIT_AGENT_SOLVE_THETA_H_
#define COFIT_AGENT_SOLVE_THETA_H_

#include "agent/model/setup/set_up.h"
#include "agent/solve/solve.h"

namespace cofit {

inline constexpr Topic kThetaTopic{"theta", Content::kSetUp};

// Notes theta in the result's settings and statistics, and gives the set-up that loss and its fit.
// If there is no finite estimate, it notes that as the result's ending.
Task<void> ChooseTheta(Network& network, const SiteData& data, RegressionSetUp& set_up,
                       Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_THETA_H_
