// Algorithm 1 on a ring, in one process.
#include "tests/benchmarks/boxed_sites.h"
#include "tests/benchmarks/ratio.h"

namespace cofit {
namespace {

// From the first barrier to the last.
double AgentIterationsPerSecond(int members) {
  const int iterations = 3'000'000 / members;
  const Study study = BoxedStudy(members, Topology::kRing, iterations);
  std::vector<SiteData> data;
  for (int i = 0; i < members; ++i) data.push_back(BoxedSite(study, i));
  std::vector<Result> results(members);
  NoGuard guard;
  const std::vector<Program> programs(members, [&](Network& network) {
    return RunMember(network, study, data[network.self()], guard, results[network.self()],
                     {.brief = true});
  });
  const int64_t every = study.network.barrier_every;
  std::vector<std::chrono::steady_clock::time_point> barriers;
  const auto note = [&](int64_t) { barriers.push_back(std::chrono::steady_clock::now()); };
  if (!RunInProcess(*MakeSchedule(study.network, study.MemberNames()), every, programs, note).ok())
    return -1;
  const std::chrono::duration<double> time = barriers.back() - barriers.front();
  return static_cast<double>(members * (iterations - every)) / time.count();
}

void TenThousandAgentsAgainstThreeHundred(benchmark::State& state) {
  CompareRates(
      state, [] { return AgentIterationsPerSecond(10'000); },
      [] { return AgentIterationsPerSecond(300); });
}
BENCHMARK(TenThousandAgentsAgainstThreeHundred)->Iterations(3)->Unit(benchmark::kMillisecond);

}  // namespace

}  // namespace cofit
