// A study of several analyses, as one.
#ifndef COFIT_AGENT_PLAN_PLAN_H_
#define COFIT_AGENT_PLAN_PLAN_H_

#include "agent/analysis/analysis.h"

namespace cofit {

// The study must outlive it.
std::unique_ptr<Analysis> MakePlan(const Study& study);

}  // namespace cofit

#endif  // COFIT_AGENT_PLAN_PLAN_H_
