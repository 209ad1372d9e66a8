#include "agent/method/methods.h"

namespace cofit {

Task<bool> DualAveraging(AgentState& agent) {
  Vector& u = agent.memory;
  if (u.size() == 0) u.setZero(agent.x.size());
  // u_i = sum_j a_ij u_j + g_i(x_i)
  co_await agent.network.Average(kSubgradientTopic, agent.k, u, agent.d);
  agent.cost.Subgradient(agent.x, agent.g);
  u = agent.d + agent.g;
  // x_i = P_i(origin - c u_i / 2)
  agent.z = agent.origin - agent.c / 2 * u;
  agent.x = agent.z;
  agent.set.Project(agent.x);
  co_return true;
}

// z - x is a normal of the set, and u is a sum of k + 1 subgradients.
void DualAveragingResidual(const AgentState& agent, Vector& residual) {
  MoveResidual(agent, residual);
  residual = 2.0 / static_cast<double>(agent.k + 1) * residual + agent.g;
}

}  // namespace cofit
