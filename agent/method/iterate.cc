#include "agent/method/iterate.h"

#include "agent/method/table.h"
#include "common/check.h"
#include "common/error.h"

namespace cofit {
namespace {

// All that one iteration hands to the next.
struct Progress {
  AgentState agent;
  Vector average = agent.x;  // Of x(r), weighted by c(r), over r = 1..k.
  double total_weight = 0;
  std::vector<double> squared_moves = {};

  // The layout is part of the checkpoint's format.
  std::vector<double> Pack() const {
    std::vector<double> state = {static_cast<double>(agent.k),
                                 static_cast<double>(agent.network.method_rounds()), total_weight};
    for (const View part :
         {View(agent.x), View(agent.memory), View(average), View(squared_moves)}) {
      state.push_back(static_cast<double>(part.size()));
      state.insert(state.end(), part.begin(), part.end());
    }
    return state;
  }

  void Unpack(View state) {
    const auto take = [&state](double count) {
      COFIT_CHECK(count >= 0 && count <= state.size());
      const View taken = state.first(static_cast<size_t>(count));
      state = state.subspan(taken.size());
      return taken;
    };
    agent.k = static_cast<int64_t>(take(1)[0]);
    agent.network.SetMethodRounds(static_cast<int64_t>(take(1)[0]));
    total_weight = take(1)[0];
    for (Vector* part : {&agent.x, &agent.memory, &average}) *part = AsVector(take(take(1)[0]));
    const View moves = take(take(1)[0]);
    squared_moves.assign(moves.begin(), moves.end());
    COFIT_CHECK(agent.x.size() == agent.origin.size());
    agent.set.Forget();
  }
};

}  // namespace

Task<absl::StatusOr<Iterated>> Iterate(AgentState start, const IterationPlan& plan) {
  const IterativeMethod& method = IterativeMethodOf(plan.method);
  const auto step = [&plan](int64_t k) {
    return plan.step / (plan.decay == 0.5 ? std::sqrt(k + 1) : std::pow(k + 1, plan.decay));
  };
  Progress progress{std::move(start)};
  AgentState& agent = progress.agent;
  Vector& average = progress.average;
  const std::optional<std::vector<double>>& kept = agent.network.kept_state();
  if (kept && !kept->empty()) {
    progress.Unpack(*kept);
    if (plan.on_resume) plan.on_resume(agent.x);
  }
  agent.c = step(agent.k);
  agent.z = agent.g = agent.d = agent.x;
  const Vector& estimate = plan.average ? average : agent.x;
  Iterated iterated;
  Evidence evidence;
  Vector before, residual = agent.x;
  std::vector<double> state;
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
      progress.squared_moves.push_back((agent.x - before).squaredNorm());
      sample = NextSample(sample);
    }
    if (plan.average) {
      progress.total_weight += agent.c;
      average += agent.c / progress.total_weight * (agent.x - average);
    }
    if (plan.watch) co_await plan.watch(agent.k, estimate);

    const bool barrier = agent.k % agent.network.barrier_every() == 0;
    if (plan.rule && (barrier || agent.k == plan.iterations)) {
      const Evidence::Pooled pooled = co_await evidence.Pool(agent.network, agent.x, estimate);
      iterated.converged = std::ranges::any_of(
          pooled, [&](const Optimality& span) { return HasConverged(span, *plan.rule); });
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
