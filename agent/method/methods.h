// The iterative methods. Each has a function for one iteration of one agent.
#ifndef COFIT_AGENT_METHOD_METHODS_H_
#define COFIT_AGENT_METHOD_METHODS_H_

#include <cstdint>

#include "agent/network/network.h"
#include "cofit/problem.h"

namespace cofit {

inline constexpr Topic kStateTopic{"state", Content::kState};
inline constexpr Topic kSubgradientTopic{"subgradient", Content::kSubgradient};

// Agent i at the start of iteration k.
struct AgentState {
  Network& network;
  const Cost& cost;
  ConvexSet& set;
  LocalStep* local_step;  // Null unless the method takes one.
  const Vector& origin;   // A point that all agents know.
  int64_t k = 0;
  double c = 0;  // The step c(k).
  Vector x;
  Vector memory;   // What else the method keeps between iterations; empty at first.
  Vector z, g, d;  // Room to work in, each the size of x.

  // x = P(z - c direction)
  void Descend(const Vector& direction) {
    x = z - c * direction;
    set.Project(x);
  }
};

// Each iteration gives false if the agent's local step failed.

// Algorithm 1 of Romao, Margellos, Notarstefano and Papachristodoulou, "Subgradient averaging for
// multi-agent optimisation with different constraint sets".
Task<bool> SubgradientAveraging(AgentState& agent);

// Nedic, Ozdaglar and Parrilo.
Task<bool> ProjectedSubgradient(AgentState& agent);

// Margellos, Falsone, Garatti and Prandini.
Task<bool> Proximal(AgentState& agent);

// Duchi, Agarwal and Wainwright, with each agent projecting on its own set.
Task<bool> DualAveraging(AgentState& agent);

// Douglas-Rachford splitting, edge by edge, with rho = 1 / c.
Task<bool> Admm(AgentState& agent);

// Called after an iteration, each writes a vector whose sum over the agents is a sum of
// subgradients of their costs and normals of their sets, taken among their old and new iterates.
// The first serves the methods that have none of their own.
void MoveResidual(const AgentState& agent, Vector& residual);
void DualAveragingResidual(const AgentState& agent, Vector& residual);
void AdmmResidual(const AgentState& agent, Vector& residual);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_METHODS_H_
