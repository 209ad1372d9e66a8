#include "agent/method/iterate.h"

namespace cofit {

Task<absl::StatusOr<Iterated>> Iterate(Network& network, const IterationPlan& plan,
                                       const Cost& cost, ConvexSet& set, View start) {
  const auto step = [&plan](int64_t k) { return plan.step / std::pow(k + 1, plan.decay); };
  Agent agent{network, cost, set, 0, step(0), Vector(start.begin(), start.end())};
  agent.z = agent.g = agent.d = agent.x;
  Vector weighted_sum(start.size());  // Of c(r) x(r) over r = 1..k.
  double total_weight = 0;
  Vector squared_moves, before;
  int64_t sample = 1;
  while (agent.k < plan.iterations) {
    if (agent.k + 1 == sample) before = agent.x;
    const absl::Status status = co_await SubgradientAveraging(agent);
    if (!status.ok()) co_return status;
    agent.c = step(++agent.k);
    if (agent.k == sample) {
      squared_moves.push_back(SquaredDistance(agent.x, before));
      sample = NextSample(sample);
    }
    if (plan.average) {
      AddScaled(agent.c, agent.x, weighted_sum);
      total_weight += agent.c;
    }
    if (agent.k % network.barrier_every() == 0) {
      set.Forget();
      co_await network.Barrier(agent.k);
    }
  }
  if (total_weight > 0) {
    Scale(1 / total_weight, weighted_sum);
    agent.x = weighted_sum;
  }
  co_return Iterated{agent.x, agent.k, squared_moves};
}

}  // namespace cofit
