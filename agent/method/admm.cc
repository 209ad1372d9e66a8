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

// w_ij = w_ij / 2 + (2 x_j - w_ji) / 2, and likewise from j's side.
void UpdatePair(Agent& agent, size_t pair, View other_x) {
  const size_t n = agent.x.size();
  const Slice own = Slice(agent.memory).subspan(2 * pair * n, n);
  const Slice other = Slice(agent.memory).subspan((2 * pair + 1) * n, n);
  for (size_t j = 0; j < n; ++j) {
    const double half_gap = (own[j] - other[j]) / 2;
    own[j] = other_x[j] + half_gap;
    other[j] = agent.x[j] - half_gap;
  }
}

}  // namespace

Task<bool> Admm(Agent& agent) {
  Network& network = agent.network;
  const bool complete = network.schedule().always_complete();
  const std::span<const int> all = complete ? std::span<const int>() : network.UnionNeighbours();
  const size_t n = agent.x.size(), pairs = complete ? 1 : all.size();
  while (agent.memory.size() < 2 * pairs * n) {
    agent.memory.insert(agent.memory.end(), agent.origin.begin(), agent.origin.end());
  }

  // x_i = argmin over X_i of f_i(x) + (rho d_i / 2) |x - mean_j w_ij|^2
  agent.z.assign(n, 0);
  for (size_t pair = 0; pair < pairs; ++pair) {
    AddScaled(1.0 / static_cast<double>(pairs), View(agent.memory).subspan(2 * pair * n), agent.z);
  }
  if (!agent.local_step->Minimise(agent.z, Degree(network) / agent.c, agent.x)) co_return false;

  if (complete) {
    co_await network.Average(Content::kState, agent.k, agent.x, agent.d);
    for (size_t j = 0; j < n; ++j) agent.d[j] += (agent.d[j] - agent.x[j]) / Degree(network);
    UpdatePair(agent, 0, agent.d);
    co_return true;
  }
  const std::span<const View> inbox = co_await network.Exchange(Content::kState, agent.k, agent.x);
  const std::span<const int> present = network.Neighbours(agent.k);
  for (size_t j = 0; j < present.size(); ++j) {
    UpdatePair(agent, std::lower_bound(all.begin(), all.end(), present[j]) - all.begin(), inbox[j]);
  }
  co_return true;
}

void AdmmResidual(const Agent& agent, Slice residual) {
  MoveResidual(agent, residual);
  Scale(Degree(agent.network), residual);
}

}  // namespace cofit
