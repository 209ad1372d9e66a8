// The negative binomial law, whose variance is mean + mean^2 / theta. At a given theta it is a
// family like the others. Estimating theta takes the parts below.
#ifndef COFIT_AGENT_FAMILY_NEGATIVE_BINOMIAL_H_
#define COFIT_AGENT_FAMILY_NEGATIVE_BINOMIAL_H_

#include "agent/family/jet.h"

namespace cofit {

// log(Gamma(y + theta) / (Gamma(theta) theta^y)), as a function of log(theta). It is the part of
// the log-likelihood that has theta but not the mean.
Jet LogRisingFactor(double y, double theta);

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_NEGATIVE_BINOMIAL_H_
