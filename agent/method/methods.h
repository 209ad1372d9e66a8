// The iterative methods. Each has a function for one iteration of one agent.
#ifndef COFIT_AGENT_METHOD_METHODS_H_
#define COFIT_AGENT_METHOD_METHODS_H_

#include <cstdint>

#include "agent/linalg/combine.h"
#include "agent/network/network.h"
#include "cofit/problem.h"

namespace cofit {

// Agent i at the start of iteration k.
struct Agent {
  Network& network;
  const Cost& cost;
  ConvexSet& set;
  LocalStep* local_step;  // Null unless the method takes one.
  View origin;            // A point that all agents know.
  int64_t k = 0;
  double c = 0;  // The step c(k).
  Vector x;
  Vector memory;   // What else the method keeps between iterations; empty at first.
  Vector z, g, d;  // Room to work in, each the size of x.

  // x = P(z - c direction)
  void Descend(View direction) {
    Combine(
        2,
        [&](size_t j) {
          return j == 0 ? Multiple{1, z.data()} : Multiple{-c, direction.data()};
        },
        x);
    set.Project(x);
  }
};

// Each iteration gives false if the agent's local step failed.

// Algorithm 1 of Romao, Margellos, Notarstefano and Papachristodoulou, "Subgradient averaging for
// multi-agent optimisation with different constraint sets".
Task<bool> SubgradientAveraging(Agent& agent);

// Nedic, Ozdaglar and Parrilo.
Task<bool> ProjectedSubgradient(Agent& agent);

// Margellos, Falsone, Garatti and Prandini.
Task<bool> Proximal(Agent& agent);

// Duchi, Agarwal and Wainwright, with each agent projecting on its own set.
Task<bool> DualAveraging(Agent& agent);

// Douglas-Rachford splitting, edge by edge, with rho = 1 / c.
Task<bool> Admm(Agent& agent);

// Called after an iteration, each writes a vector whose sum over the agents is a sum of
// subgradients of their costs and normals of their sets, taken among their old and new iterates.
// The first serves the methods that have none of their own.
void MoveResidual(const Agent& agent, Slice residual);
void DualAveragingResidual(const Agent& agent, Slice residual);
void AdmmResidual(const Agent& agent, Slice residual);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_METHODS_H_
