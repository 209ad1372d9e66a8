// Deviance and AIC, with the conventions of R's glm. The losses are squared, logistic, poisson and
// gamma. `value` is the loss at y and eta.
#ifndef COFIT_AGENT_MODEL_INFERENCE_LIKELIHOOD_H_
#define COFIT_AGENT_MODEL_INFERENCE_LIKELIHOOD_H_

#include "agent/model/loss.h"

namespace cofit {

// Before the row's weight.
double UnitDeviance(const Loss& loss, double y, double eta, double value);

// The squared residual over the variance function.
double PearsonTerm(const Loss& loss, double y, double eta);

// A row's part in the one sum, beside the deviance, that the AIC needs.
double AicTerm(const Loss& loss, double y, double eta, double value, double weight);

double Aic(const Loss& loss, double aic_terms, double deviance, double rows, double weight,
           int terms);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_LIKELIHOOD_H_
