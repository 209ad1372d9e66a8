// The losses whose models have more, or fewer, parameters than one for each term.
#include "agent/family/losses.h"

namespace cofit {

LossType OrdinalType() { return {.name = "ordinal", .form = Form::kOrdinal}; }
LossType MultinomialType() { return {.name = "multinomial", .form = Form::kMultinomial}; }
LossType WeibullType() { return {.name = "weibull", .form = Form::kLifetime}; }
LossType CoxType() { return {.name = "cox", .keys = {"ties"}, .form = Form::kCox}; }

}  // namespace cofit
