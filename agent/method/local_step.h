// The local step of `proximal` and `admm`, for the costs and sets that a study can describe.
#ifndef COFIT_AGENT_METHOD_LOCAL_STEP_H_
#define COFIT_AGENT_METHOD_LOCAL_STEP_H_

#include <memory>

#include "agent/method/newton/newton.h"
#include "cofit/problem.h"

namespace cofit {

// `set` projects on the problem's constraints. Of the scales, `length` may be 0 where the problem
// has none, and `stiffness` is this member's own. What the arguments point to must outlive the
// step.
std::unique_ptr<LocalStep> MakeLocalStep(const NewtonProblem& problem, ConvexSet& set,
                                         const NewtonSettings& scales);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_LOCAL_STEP_H_
