// Runs methods on a problem held in memory, and records where the agents went.
#ifndef COFIT_CLI_PAPER_EXPERIMENT_H_
#define COFIT_CLI_PAPER_EXPERIMENT_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/plan/member.h"
#include "common/schedule.h"

namespace cofit::paper {

struct Instance {
  Study study;  // Its method and network are left to each run.
  std::vector<SiteData> agents;

  void Add(SiteData agent);
};

struct Snapshot {
  int64_t iteration = 0;
  int64_t rounds = 0;     // Since the set-up.
  std::vector<Vector> x;  // By agent.
};

struct Run {
  MethodSettings method;
  std::string graph;
  const Schedule* schedule = nullptr;
  // The start, and each iteration whose number has at most two significant digits.
  std::vector<Snapshot> snapshots;
};

// On the raw problem, with c(k) = step / (k + 1)^decay.
MethodSettings AsPublished(MethodKind kind, int64_t iterations, double step, double decay);

// On the raw problem too, with the rho that it chooses itself.
MethodSettings AutomaticAdmm(int64_t iterations);

// Fills in the snapshots. Each run has a thread.
absl::Status Perform(const Instance& instance, std::span<Run> runs);

// From newton.
absl::StatusOr<Vector> Optimum(const Instance& instance);

// The root of the sum over agents of |x_i - point|^2.
double Distance(const Snapshot& snapshot, View point);

// x1, x2 and so on.
std::vector<std::string> VariableNames(int count);

}  // namespace cofit::paper

#endif  // COFIT_CLI_PAPER_EXPERIMENT_H_
