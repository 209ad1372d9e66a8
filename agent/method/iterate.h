// The loop around an iterative method: steps, the running average, barriers and stopping.
#ifndef COFIT_AGENT_METHOD_ITERATE_H_
#define COFIT_AGENT_METHOD_ITERATE_H_

#include <cstdint>
#include <functional>
#include <optional>

#include "absl/status/statusor.h"
#include "agent/method/methods.h"
#include "agent/method/stopping.h"
#include "common/study.h"

namespace cofit {

struct IterationPlan {
  MethodKind method = MethodKind::kSubgradientAveraging;
  int64_t iterations = 0;
  double step = 1;  // c(k) = step / (k + 1)^decay
  double decay = 0.5;
  bool average = false;
  std::optional<StoppingRule> rule;
  // If set, it is given the agent's estimate at the start and after each iteration.
  std::function<Task<void>(int64_t iteration, View estimate)> watch;
  // If set, it is given the iterate that a checkpoint held, before anything is sent.
  std::function<void(View x)> on_resume;
};

struct Iterated {
  Vector x;  // This agent's estimate: its last iterate, or its running average if the plan says so.
  int64_t iterations = 0;
  bool converged = false;
  std::vector<double> squared_moves;  // Of x, in iteration 1 and each NextSample().
};

// Iterations that lie evenly on a logarithmic axis.
inline int64_t NextSample(int64_t k) { return k + 1 + k / 6; }

// Goes on from the network's kept state, if it has one, and else from `start`.
Task<absl::StatusOr<Iterated>> Iterate(AgentState start, const IterationPlan& plan);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_ITERATE_H_
