// The standard laws of a latent error. They give the links of a probability, the ordinal models and
// the parametric survival models. Each has a log-concave density, which makes those convex.
#ifndef COFIT_AGENT_FAMILY_LAW_H_
#define COFIT_AGENT_FAMILY_LAW_H_

#include <cmath>

#include "agent/family/jet.h"

namespace cofit {

struct Law {
  Jet (*log_density)(double z);
  Jet (*log_cdf)(double z);
  Jet (*log_survival)(double z);

  double Cdf(double z) const { return std::isinf(z) ? z > 0 : std::exp(log_cdf(z).value); }
  double Quantile(double p) const;
};

extern const Law kLogisticLaw;
extern const Law kNormalLaw;
extern const Law kMinimumLaw;  // Gumbel's for the least value: 1 - exp(-e^z).
extern const Law kMaximumLaw;  // And for the greatest: exp(-e^-z).

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_LAW_H_
