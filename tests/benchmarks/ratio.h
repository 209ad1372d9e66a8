// Two ways of doing one job take turns, so that a busy machine slows both.
#ifndef COFIT_TESTS_BENCHMARKS_RATIO_H_
#define COFIT_TESTS_BENCHMARKS_RATIO_H_

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace cofit {

// Each function gives a rate, or a negative number if it failed. Reports their medians, and the
// median of the turns' ratios, which a drift in the machine's speed moves least.
inline void CompareRates(benchmark::State& state, const std::function<double()>& ours,
                         const std::function<double()>& other) {
  std::map<std::string, std::vector<double>> samples;
  for (auto _ : state) {
    const double first = ours(), second = other();
    if (first < 0 || second < 0) return state.SkipWithError("a run failed");
    samples["ours"].push_back(first);
    samples["other"].push_back(second);
    samples["ratio"].push_back(first / second);
  }
  for (auto& [name, values] : samples) {
    std::ranges::sort(values);
    state.counters[name] = values[values.size() / 2];
  }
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
