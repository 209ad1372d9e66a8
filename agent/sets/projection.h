// Exact projection on the intersection of a site's constraints.
#ifndef COFIT_AGENT_SETS_PROJECTION_H_
#define COFIT_AGENT_SETS_PROJECTION_H_

#include <memory>

#include "absl/status/statusor.h"
#include "agent/sets/constraints.h"
#include "cofit/problem.h"

namespace cofit {

// Fails with BadInput, naming the constraints that clash, if no point meets them all.
absl::StatusOr<std::unique_ptr<ConvexSet>> MakeSet(const Constraints& constraints);

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_PROJECTION_H_
