#include "agent/method/methods.h"

namespace cofit {

Task<bool> SubgradientAveraging(AgentState& agent) {
  // z_i = sum_j a_ij x_j
  co_await agent.network.Average(kStateTopic, agent.k, agent.x, agent.z);
  // g_i is a subgradient of f_i at z_i
  agent.cost.Subgradient(agent.z, agent.g);
  // d_i = sum_j a_ij g_j
  co_await agent.network.Average(kSubgradientTopic, agent.k, agent.g, agent.d);
  // x_i = P_i(z_i - c d_i)
  agent.Descend(agent.d);
  co_return true;
}

void MoveResidual(const AgentState& agent, Vector& residual) {
  residual = (agent.z - agent.x) / agent.c;
}

}  // namespace cofit
