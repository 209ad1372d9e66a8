// The loop around an iterative method: steps, the running average and barriers.
#ifndef COFIT_AGENT_METHOD_ITERATE_H_
#define COFIT_AGENT_METHOD_ITERATE_H_

#include <cstdint>

#include "absl/status/statusor.h"
#include "agent/method/methods.h"
#include "common/study.h"

namespace cofit {

struct IterationPlan {
  MethodKind method = MethodKind::kSubgradientAveraging;
  int64_t iterations = 0;
  double step = 1;  // c(k) = step / (k + 1)^decay
  double decay = 0.5;
  bool average = false;
};

struct Iterated {
  Vector x;  // This agent's last iterate, or its running average if the plan says so.
  int64_t iterations = 0;
  Vector squared_moves;  // Of x, in iteration 1 and each NextSample().
};

// Iterations that lie evenly on a logarithmic axis.
inline int64_t NextSample(int64_t k) { return k + 1 + k / 6; }

Task<absl::StatusOr<Iterated>> Iterate(Network& network, const IterationPlan& plan,
                                       const Cost& cost, ConvexSet& set, View start);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_ITERATE_H_
