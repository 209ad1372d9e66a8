#include "agent/method/methods.h"

namespace cofit {

Task<bool> Proximal(AgentState& agent) {
  // z_i = sum_j a_ij x_j
  co_await agent.network.Average(kStateTopic, agent.k, agent.x, agent.z);
  // x_i = argmin over X_i of f_i(x) + |x - z_i|^2 / (2c)
  co_return agent.local_step->Minimise(agent.z, 1 / agent.c, agent.x);
}

}  // namespace cofit
