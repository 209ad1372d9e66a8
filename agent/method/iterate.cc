#include "agent/method/iterate.h"

#include "common/error.h"

namespace cofit {
namespace {

struct Method {
  Task<bool> (*iteration)(Agent&);
  void (*residual)(const Agent&, Slice) = MoveResidual;
};

Method MethodOf(MethodKind kind) {
  switch (kind) {
    case MethodKind::kProjectedSubgradient:
      return {ProjectedSubgradient};
    case MethodKind::kProximal:
      return {Proximal};
    case MethodKind::kDualAveraging:
      return {DualAveraging, DualAveragingResidual};
    case MethodKind::kAdmm:
      return {Admm, AdmmResidual};
    default:
      return {SubgradientAveraging};
  }
}

}  // namespace

Task<absl::StatusOr<Iterated>> Iterate(Agent agent, const IterationPlan& plan) {
  const Method method = MethodOf(plan.method);
  const auto step = [&plan](int64_t k) { return plan.step / std::pow(k + 1, plan.decay); };
  agent.c = step(0);
  agent.z = agent.g = agent.d = agent.x;
  Vector average = agent.x;  // Of x(r), weighted by c(r), over r = 1..k.
  double total_weight = 0;
  const Vector& estimate = plan.average ? average : agent.x;
  Iterated iterated;
  Evidence evidence;
  Vector before, residual = agent.x;
  int64_t sample = 1;
  if (plan.watch) co_await plan.watch(0, estimate);
  while (agent.k < plan.iterations && !iterated.converged) {
    if (agent.k + 1 == sample || plan.rule) before = agent.x;
    const bool stepped = co_await method.iteration(agent);
    if (!stepped) {
      co_return Diverged(
          "the method diverged: a local step failed in iteration {}. Choose a smaller `step` under "
          "[method].",
          agent.k + 1);
    }
    if (plan.rule) {
      method.residual(agent, residual);
      evidence.Add(before, agent.x, residual, agent.c);
    }
    agent.c = step(++agent.k);
    if (agent.k == sample) {
      iterated.squared_moves.push_back(SquaredDistance(agent.x, before));
      sample = NextSample(sample);
    }
    if (plan.average) {
      total_weight += agent.c;
      const double share = agent.c / total_weight;
      for (size_t j = 0; j < average.size(); ++j) average[j] += share * (agent.x[j] - average[j]);
    }
    if (plan.watch) co_await plan.watch(agent.k, estimate);

    const bool barrier = agent.k % agent.network.barrier_every() == 0;
    if (plan.rule && (barrier || agent.k == plan.iterations)) {
      iterated.converged = co_await evidence.Judge(agent.network, *plan.rule, agent.x, estimate);
    }
    if (barrier && !iterated.converged) {
      agent.set.Forget();
      co_await agent.network.Barrier(agent.k);
    }
  }
  iterated.x = estimate;
  iterated.iterations = agent.k;
  co_return iterated;
}

}  // namespace cofit
