// Two ways of doing one job take turns, so that a busy machine slows both.
#ifndef COFIT_TESTS_BENCHMARKS_RATIO_H_
#define COFIT_TESTS_BENCHMARKS_RATIO_H_

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <vector>

namespace cofit {

// Each function gives a rate, or a negative number if it failed. Reports their medians and the
// ratio.
inline void CompareRates(benchmark::State& state, const std::function<double()>& ours,
                         const std::function<double()>& other) {
  std::vector<double> rates[2];
  for (auto _ : state) {
    rates[0].push_back(ours());
    rates[1].push_back(other());
    if (rates[0].back() < 0 || rates[1].back() < 0) return state.SkipWithError("a run failed");
  }
  for (std::vector<double>& each : rates) std::sort(each.begin(), each.end());
  const size_t middle = rates[0].size() / 2;
  state.counters["ours"] = rates[0][middle];
  state.counters["other"] = rates[1][middle];
  state.counters["ratio"] = rates[0][middle] / rates[1][middle];
}

// The rates are calls a second.
inline void CompareSpeeds(benchmark::State& state, const std::function<void()>& ours,
                          const std::function<void()>& other) {
  const auto rate = [](const std::function<void()>& job) {
    const auto start = std::chrono::steady_clock::now();
    job();
    return 1 / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  CompareRates(
      state, [&] { return rate(ours); }, [&] { return rate(other); });
}

}  // namespace cofit

#endif  // COFIT_TESTS_BENCHMARKS_RATIO_H_
