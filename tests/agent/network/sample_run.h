// A study and a program that use every collective operation, for the tests of drivers.
#ifndef COFIT_TESTS_AGENT_NETWORK_SAMPLE_RUN_H_
#define COFIT_TESTS_AGENT_NETWORK_SAMPLE_RUN_H_

#include <cmath>
#include <string>
#include <vector>

#include "agent/network/in_process.h"
#include "agent/network/network.h"
#include "common/study.h"

namespace cofit {

inline constexpr Topic kSampleTopic{"sample", Content::kState};

// Members m0, m1, ... Topology::kSchedule is a line whose edges take turns, one to a graph.
inline Study SampleStudy(int members, Topology topology) {
  Study study;
  study.name = "sample";
  study.model.variables = {"x"};
  study.network.topology = topology;
  for (int i = 0; i < members; ++i) {
    study.members.push_back({"m" + std::to_string(i), "127.0.0.1:" + std::to_string(i + 1)});
    if (topology == Topology::kSchedule && i > 0) {
      study.network.schedule.push_back({{study.members[i - 1].name, study.members[i].name}});
    }
  }
  return study;
}

inline Task<absl::Status> Mix(Network& network, int size, int iterations, std::vector<double>& x) {
  x.resize(size);
  for (int i = 0; i < size; ++i) x[i] = std::sin(1 + i + 7 * network.self());
  std::vector<double> total = x;
  co_await network.Sum(kSampleTopic, total);
  std::vector<double> z(size);
  int first = 0;
  if (const std::optional<std::vector<double>>& kept = network.kept_state();
      kept && !kept->empty()) {
    x.assign(kept->begin(), kept->end() - 1);
    first = static_cast<int>(kept->back());
  }
  for (int k = first; k < iterations; ++k) {
    co_await network.Average(kSampleTopic, k, x, z);
    for (int i = 0; i < size; ++i) x[i] = z[i] + total[i] * (1 + network.self()) / (k + 3);
    if (k % 7 != 6) continue;
    std::vector<double> state = x;
    state.push_back(k + 1);
    co_await network.Barrier(k + 1, state);
  }
  total = x;
  co_await network.Sum(kSampleTopic, total);
  AsVector(x) += AsVector(total);
  co_return absl::OkStatus();
}

// Each member's last vector goes to its place in `states`.
inline Program MixProgram(int size, int iterations, std::vector<std::vector<double>>& states) {
  return [=, &states](Network& network) {
    return Mix(network, size, iterations, states[network.self()]);
  };
}

inline std::vector<std::vector<double>> MixInProcess(const Study& study, int size, int iterations) {
  std::vector<std::vector<double>> states(study.members.size());
  const std::vector<Program> programs(states.size(), MixProgram(size, iterations, states));
  const bool ok = RunInProcess(*MakeSchedule(study.network, study.MemberNames()), 7, programs).ok();
  return ok ? states : std::vector<std::vector<double>>();
}

}  // namespace cofit

#endif  // COFIT_TESTS_AGENT_NETWORK_SAMPLE_RUN_H_
