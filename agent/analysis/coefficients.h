// Puts a model's estimates into its result, in R's order and with their tests.
#ifndef COFIT_AGENT_ANALYSIS_COEFFICIENTS_H_
#define COFIT_AGENT_ANALYSIS_COEFFICIENTS_H_

#include <string>
#include <vector>

#include "agent/analysis/model.h"

namespace cofit {

// `all` has the parameters of `design`, and `fitted` the names of those that were not left out. The
// others are listed as aliased, or under a penalty get a zero.
void NoteCoefficients(const Design& design, const Parameters& all,
                      const std::vector<std::string>& fitted, const Estimates& estimates,
                      Result& result);

// Warns where the weights give other errors than their user is likely to expect.
void WarnOfWeights(const Means& means, Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_COEFFICIENTS_H_
