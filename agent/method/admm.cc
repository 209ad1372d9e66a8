// For each neighbour j in the union graph, agent i keeps w_ij, and tracks the w_ji that j keeps.
// So only x is sent. Where every graph is complete, the update is linear in the mean over j: one
// pair of means then stands for all the pairs, and the exchange becomes a sum.
#include <algorithm>

#include "agent/method/methods.h"

namespace cofit {
namespace {

double Degree(const Network& network) {
  return std::max(1, network.schedule().Union().Degree(network.self()));
}

// The memory holds w_ij and then w_ji, for one pair after another.
auto Kept(AgentState& agent, size_t place) {
  return agent.memory.segment(place * agent.x.size(), agent.x.size());
}

// w_ij = w_ij / 2 + (2 x_j - w_ji) / 2, and likewise from j's side.
void UpdatePair(AgentState& agent, size_t pair, View other_x) {
  auto own = Kept(agent, 2 * pair), other = Kept(agent, 2 * pair + 1);
  agent.g = (own - other) / 2;
  own = AsVector(other_x) + agent.g;
  other = agent.x - agent.g;
}

}  // namespace

Task<bool> Admm(AgentState& agent) {
  Network& network = agent.network;
  const bool complete = network.schedule().always_complete();
  const std::span<const int> all = complete ? std::span<const int>() : network.UnionNeighbours();
  const size_t pairs = complete ? 1 : all.size();
  if (agent.memory.size() == 0) agent.memory = agent.origin.replicate(2 * pairs, 1);

  // x_i = argmin over X_i of f_i(x) + (rho d_i / 2) |x - mean_j w_ij|^2
  agent.z.setZero();
  for (size_t pair = 0; pair < pairs; ++pair)
    agent.z += 1.0 / static_cast<double>(pairs) * Kept(agent, 2 * pair);
  if (!agent.local_step->Minimise(agent.z, Degree(network) / agent.c, agent.x)) co_return false;

  if (complete) {
    co_await network.Average(kStateTopic, agent.k, agent.x, agent.d);
    agent.d += (agent.d - agent.x) / Degree(network);
    UpdatePair(agent, 0, agent.d);
    co_return true;
  }
  const std::span<const View> inbox = co_await network.Exchange(kStateTopic, agent.k, agent.x);
  const std::span<const int> present = network.Neighbours(agent.k);
  for (size_t j = 0; j < present.size(); ++j) {
    UpdatePair(agent, std::lower_bound(all.begin(), all.end(), present[j]) - all.begin(), inbox[j]);
  }
  co_return true;
}

void AdmmResidual(const AgentState& agent, Vector& residual) {
  MoveResidual(agent, residual);
  residual *= Degree(agent.network);
}

}  // namespace cofit
