// The rate of rounds between agent processes on loopback, from the first barrier to the last.
#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "agent/network/grpc/agent.h"
#include "agent/plan/member.h"
#include "common/identity/pins.h"
#include "common/rpc/reserved_port.h"
#include "coordinator/service.h"
#include "tests/benchmarks/bare_stream.h"
#include "tests/benchmarks/boxed_sites.h"
#include "tests/benchmarks/processes.h"
#include "tests/benchmarks/ratio.h"

namespace cofit {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kIterations = 600;

// The ratio of one turn can be off by a fifth.
constexpr int kTurns = 61;

struct Guards {
  bool tls = false;
  bool masks = false;
};

// Of Algorithm 1 on the complete graph, which has two rounds an iteration.
double RoundsPerSecond(int members, Guards guards) {
  Study study = BoxedStudy(members, Topology::kComplete, kIterations);
  std::vector<ReservedPort> ports;
  std::vector<Identity> keys;
  for (int i = 0; i <= members; ++i) {
    Endpoint& party = EndpointOf(study, i < members ? i : kCoordinator);
    party.address = ports.emplace_back(*ReservedPort::Make()).address();
    if (guards.tls) party.public_key = keys.emplace_back(Identity::Generate()).public_key();
  }
  return InProcesses(members + 1, [&](int i) -> double {
    const Identity* key = guards.tls ? &keys[i] : nullptr;
    if (i == members) return RunCoordinator(study, {.identity = key}).ok() ? 0 : -1;
    const SiteData data = BoxedSite(study, i);
    std::vector<Clock::time_point> barriers;
    AgentOptions options{.self = i, .identity = key};
    options.masked = guards.masks;
    options.on_barrier = [&](int64_t) { barriers.push_back(Clock::now()); };
    Result result;
    NoGuard guard;
    const Program program = [&](Network& network) {
      return RunMember(network, study, data, guard, result);
    };
    if (!RunAgent(study, options, program).ok()) return -1;
    const std::chrono::duration<double> time = barriers.back() - barriers.front();
    return 2.0 * (kIterations - study.network.barrier_every) / time.count();
  });
}

// Both are in plaintext. Ours has the masks, the coordinator and its barriers, as every run does.
void RoundsAgainstBareStream(benchmark::State& state) {
  const int members = static_cast<int>(state.range(0));
  CompareRates(
      state, [=] { return RoundsPerSecond(members, {.masks = true}); },
      [=] { return BareRoundsPerSecond(members, kVariables, 2 * kIterations); });
}
BENCHMARK(RoundsAgainstBareStream)
    ->Arg(2)
    ->Arg(4)
    ->Iterations(kTurns)
    ->Unit(benchmark::kMillisecond);

void SecuredRounds(benchmark::State& state) {
  const int members = static_cast<int>(state.range(0));
  CompareRates(
      state, [=] { return RoundsPerSecond(members, {.tls = true, .masks = true}); },
      [=] { return RoundsPerSecond(members, {}); });
}
BENCHMARK(SecuredRounds)->Arg(2)->Arg(4)->Iterations(kTurns)->Unit(benchmark::kMillisecond);

// What gRPC's TLS alone costs, to set beside SecuredRounds.
void SecuredBareStream(benchmark::State& state) {
  const int members = static_cast<int>(state.range(0));
  CompareRates(
      state, [=] { return BareRoundsPerSecond(members, kVariables, 2 * kIterations, true); },
      [=] { return BareRoundsPerSecond(members, kVariables, 2 * kIterations); });
}
BENCHMARK(SecuredBareStream)->Arg(2)->Arg(4)->Iterations(kTurns)->Unit(benchmark::kMillisecond);

}  // namespace

}  // namespace cofit
