// Runs several computations side by side, so that they share their rounds.
#ifndef COFIT_AGENT_NETWORK_TOGETHER_H_
#define COFIT_AGENT_NETWORK_TOGETHER_H_

#include <functional>

#include "agent/network/network.h"

namespace cofit {

// Runs `part(network, k)` for each k below `parts`, each on a network of its own that takes only
// sums. The sums that are pending at one time travel as one, under `topic`, with two more numbers.
// All members must have the same parts.
Task<void> Together(Network& network, const Topic& topic, int parts,
                    const std::function<Task<void>(Network&, int)>& part);

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_TOGETHER_H_
