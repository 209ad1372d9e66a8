#include "agent/method/methods.h"

namespace cofit {

Task<bool> ProjectedSubgradient(AgentState& agent) {
  // z_i = sum_j a_ij x_j
  co_await agent.network.Average(kStateTopic, agent.k, agent.x, agent.z);
  // x_i = P_i(z_i - c g_i(z_i))
  agent.cost.Subgradient(agent.z, agent.g);
  agent.Descend(agent.g);
  co_return true;
}

}  // namespace cofit
