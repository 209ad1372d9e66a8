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

// All that one iteration hands to the next.
struct Progress {
  Agent agent;
  Vector average = agent.x;  // Of x(r), weighted by c(r), over r = 1..k.
  double total_weight = 0;
  Vector squared_moves = {};

  // The layout is part of the checkpoint's format.
  Vector Pack() const {
    Vector state = {static_cast<double>(agent.k),
                    static_cast<double>(agent.network.method_rounds()), total_weight};
    for (const Vector* part : {&agent.x, &agent.memory, &average, &squared_moves}) {
      state.push_back(static_cast<double>(part->size()));
      state.insert(state.end(), part->begin(), part->end());
    }
    return state;
  }

  void Unpack(View state) {
    agent.k = static_cast<int64_t>(state[0]);
    agent.network.SetMethodRounds(static_cast<int64_t>(state[1]));
    total_weight = state[2];
    auto next = state.begin() + 3;
    for (Vector* part : {&agent.x, &agent.memory, &average, &squared_moves}) {
      const auto size = static_cast<ptrdiff_t>(*next++);
      part->assign(next, next + size);
      next += size;
    }
    agent.set.Forget();
  }
};

}  // namespace

Task<absl::StatusOr<Iterated>> Iterate(Agent start, const IterationPlan& plan) {
  const Method method = MethodOf(plan.method);
  const auto step = [&plan](int64_t k) {
    return plan.step / (plan.decay == 0.5 ? std::sqrt(k + 1) : std::pow(k + 1, plan.decay));
  };
  Progress progress{std::move(start)};
  Agent& agent = progress.agent;
  Vector& average = progress.average;
  const std::optional<Vector>& kept = agent.network.kept_state();
  if (kept && !kept->empty()) progress.Unpack(*kept);
  agent.c = step(agent.k);
  agent.z = agent.g = agent.d = agent.x;
  const Vector& estimate = plan.average ? average : agent.x;
  Iterated iterated;
  Evidence evidence;
  Vector before, state, residual = agent.x;
  int64_t sample = 1;
  while (sample <= agent.k) sample = NextSample(sample);
  if (plan.watch && agent.k == 0) co_await plan.watch(0, estimate);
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
      progress.squared_moves.push_back(SquaredDistance(agent.x, before));
      sample = NextSample(sample);
    }
    if (plan.average) {
      progress.total_weight += agent.c;
      const double share = agent.c / progress.total_weight;
      for (size_t j = 0; j < average.size(); ++j) average[j] += share * (agent.x[j] - average[j]);
    }
    if (plan.watch) co_await plan.watch(agent.k, estimate);

    const bool barrier = agent.k % agent.network.barrier_every() == 0;
    if (plan.rule && (barrier || agent.k == plan.iterations)) {
      iterated.converged = co_await evidence.Judge(agent.network, *plan.rule, agent.x, estimate);
    }
    if (barrier && !iterated.converged) {
      agent.set.Forget();
      if (kept) state = progress.Pack();
      co_await agent.network.Barrier(agent.k, state);
    }
  }
  iterated.x = estimate;
  iterated.squared_moves = progress.squared_moves;
  iterated.iterations = agent.k;
  co_return iterated;
}

}  // namespace cofit
