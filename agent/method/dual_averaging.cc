#include "agent/method/methods.h"

namespace cofit {

Task<bool> DualAveraging(Agent& agent) {
  Vector& u = agent.memory;
  u.resize(agent.x.size());
  // u_i = sum_j a_ij u_j + g_i(x_i)
  co_await agent.network.Average(Content::kSubgradient, agent.k, u, agent.d);
  agent.cost.Subgradient(agent.x, agent.g);
  u = agent.d;
  AddScaled(1, agent.g, u);
  // x_i = P_i(origin - c u_i / 2)
  agent.z.assign(agent.origin.begin(), agent.origin.end());
  AddScaled(-agent.c / 2, u, agent.z);
  agent.x = agent.z;
  agent.set.Project(agent.x);
  co_return true;
}

// z - x is a normal of the set, and u is a sum of k + 1 subgradients.
void DualAveragingResidual(const Agent& agent, Slice residual) {
  MoveResidual(agent, residual);
  Scale(2.0 / static_cast<double>(agent.k + 1), residual);
  AddScaled(1, agent.g, residual);
}

}  // namespace cofit
