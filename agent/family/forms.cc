// The losses whose models have more, or fewer, parameters than one for each term. agent/model/joint
// has their likelihoods.
#include "agent/family/losses.h"

namespace cofit {

LossType OrdinalType() {
  return {.name = "ordinal",
          .form = Form::kOrdinal,
          .links = {{"logit", &kLogisticLaw, "odds"},
                    {"probit", &kNormalLaw},
                    {"cloglog", &kMinimumLaw},
                    {"loglog", &kMaximumLaw}}};
}

LossType MultinomialType() {
  return {.name = "multinomial", .form = Form::kMultinomial, .links = {{"logit", nullptr, "odds"}}};
}

LossType WeibullType() {
  return {.name = "weibull", .form = Form::kLifetime, .links = {{"log", &kMinimumLaw, "time"}}};
}

LossType ExponentialType() {
  LossType type = WeibullType();
  type.name = "exponential";
  type.unit_scale = true;
  return type;
}

LossType LognormalType() {
  return {.name = "lognormal", .form = Form::kLifetime, .links = {{"log", &kNormalLaw, "time"}}};
}

LossType LoglogisticType() {
  return {
      .name = "loglogistic", .form = Form::kLifetime, .links = {{"log", &kLogisticLaw, "time"}}};
}

LossType CoxType() {
  return {
      .name = "cox", .keys = {"ties"}, .form = Form::kCox, .links = {{"log", nullptr, "hazard"}}};
}

}  // namespace cofit
