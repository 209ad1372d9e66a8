// The iterative methods. Each function is one iteration of one agent.
#ifndef COFIT_AGENT_METHOD_METHODS_H_
#define COFIT_AGENT_METHOD_METHODS_H_

#include <cstdint>

#include "agent/network/network.h"
#include "agent/problem/cost.h"
#include "agent/problem/sets/convex_set.h"

namespace cofit {

// Agent i at the start of iteration k.
struct Agent {
  Network& network;
  const Cost& cost;
  ConvexSet& set;
  int64_t k = 0;
  double c = 0;  // The step c(k).
  Vector x;
  Vector z, g, d;  // Room to work in, each the size of x.
};

// Algorithm 1 of Romao, Margellos, Notarstefano and Papachristodoulou, "Subgradient averaging for
// multi-agent optimisation with different constraint sets".
Task<absl::Status> SubgradientAveraging(Agent& agent);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_METHODS_H_
