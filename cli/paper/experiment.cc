#include "cli/paper/experiment.h"

#include <future>
#include <utility>

#include "agent/network/in_process.h"
#include "common/error.h"

namespace cofit::paper {
namespace {

bool Recorded(int64_t iteration) {
  while (iteration >= 100 && iteration % 10 == 0) iteration /= 10;
  return iteration < 100;
}

Observer Recorder(int agent, size_t agents, std::vector<Snapshot>& snapshots) {
  return {.on_iterate = [agent, agents, &snapshots, next = size_t{0}, set_up = int64_t{0}](
                            int64_t iteration, int64_t rounds, const Vector& x) mutable {
    if (iteration == 0) set_up = rounds;
    if (!Recorded(iteration)) return;
    if (next == snapshots.size())
      snapshots.push_back({iteration, rounds - set_up, std::vector<Vector>(agents)});
    snapshots[next++].x[agent] = x;
  }};
}

absl::StatusOr<Result> Fit(const Instance& instance, Run& run) {
  Study study = instance.study;
  study.method = run.method;
  const size_t agents = instance.agents.size();
  std::vector<Result> results(agents);
  NoGuard guard;
  const std::vector<Program> programs(agents, [&](Network& network) {
    const int i = network.self();
    return RunMember(network, study, instance.agents[i], guard, results[i],
                     {Recorder(i, agents, run.snapshots)});
  });
  RETURN_IF_ERROR(RunInProcess(*run.schedule, study.network.barrier_every, programs));
  RETURN_IF_ERROR(results[0].verdict);
  return results[0];
}

}  // namespace

void Instance::Add(SiteData agent) {
  agents.push_back(std::move(agent));
  study.members.push_back({fmt::format("agent{}", agents.size())});
}

MethodSettings AsPublished(MethodKind kind, int64_t iterations, double step, double decay) {
  return {
      .kind = kind, .iterations = iterations, .step = step, .decay = decay, .precondition = false};
}

MethodSettings AutomaticAdmm(int64_t iterations) {
  return {.kind = MethodKind::kAdmm, .iterations = iterations, .precondition = false};
}

absl::Status Perform(const Instance& instance, std::span<Run> runs) {
  std::vector<std::future<absl::Status>> outcomes;
  for (Run& run : runs) {
    outcomes.push_back(
        std::async(std::launch::async, [&instance, &run] { return Fit(instance, run).status(); }));
  }
  absl::Status status;
  for (std::future<absl::Status>& outcome : outcomes) status.Update(outcome.get());
  return status;
}

absl::StatusOr<Vector> Optimum(const Instance& instance) {
  const Schedule complete({Graph::Complete(static_cast<int>(instance.agents.size()))});
  Run run{.method = {.kind = MethodKind::kNewton}, .schedule = &complete};
  ASSIGN_OR_RETURN(const Result result, Fit(instance, run));
  Vector optimum(result.coefficients.size());
  for (Index j = 0; j < optimum.size(); ++j) optimum[j] = result.coefficients[j].estimate;
  return optimum;
}

double Distance(const Snapshot& snapshot, View point) {
  double squares = 0;
  for (const Vector& x : snapshot.x) squares += (x - AsVector(point)).squaredNorm();
  return std::sqrt(squares);
}

std::vector<std::string> VariableNames(int count) {
  std::vector<std::string> names;
  for (int j = 1; j <= count; ++j) names.push_back(fmt::format("x{}", j));
  return names;
}

}  // namespace cofit::paper
