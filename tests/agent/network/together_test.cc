#include "agent/network/together.h"

#include <gtest/gtest.h>

#include "agent/network/in_process.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

constexpr Topic kSharedTopic{"shared", Content::kSetUp};

struct Outcome {
  std::array<std::vector<double>, 3> totals;  // Of each part; -1 for one that overflowed.
  int64_t rounds = 0;
};

// Part k takes k + 1 sums. Member 0 has `second` in the second sum of part 1.
Outcome RunParts(double second, bool trying = true) {
  Outcome outcome;
  const Program program = [&](Network& network) -> Task<absl::Status> {
    std::deque<Program> parts;
    Together together(network, kSharedTopic);
    for (int k = 0; k < 3; ++k) {
      together.Add(parts.emplace_back([&, k](Network& own) -> Task<absl::Status> {
        for (int step = 0; step <= k; ++step) {
          double value = k == 1 && step == 1 && own.self() == 0 ? second : 10 * k + step;
          Totals totals(value);
          bool summed = true;
          if (trying) summed = co_await totals.TrySum(own, kSharedTopic);
          if (!trying) co_await totals.Sum(own, kSharedTopic);
          if (own.self() == 1) outcome.totals[k].push_back(summed ? value : -1);
        }
        co_return absl::OkStatus();
      }));
    }
    while (!together.done()) {
      const absl::Status status = co_await together.Step();
      EXPECT_EQ(status, absl::OkStatus());
    }
    EXPECT_EQ(together.cut_off(1).ok(), trying);
    outcome.rounds = network.rounds();
    co_return absl::OkStatus();
  };
  const std::vector<Program> programs(2, program);
  EXPECT_EQ(RunInProcess(Schedule({Graph::Complete(2)}), 1, programs), absl::OkStatus());
  return outcome;
}

TEST(Together, TakesTheRoundsOfItsLongestPart) {
  const Outcome outcome = RunParts(100);
  EXPECT_EQ(outcome.totals, (decltype(outcome.totals){{{0}, {20, 111}, {40, 42, 44}}}));
  EXPECT_EQ(outcome.rounds, 3);
}

TEST(Together, OneOverflowDoesNotSpoilTheOtherParts) {
  const Outcome outcome = RunParts(INFINITY);
  EXPECT_EQ(outcome.totals, (decltype(outcome.totals){{{0}, {20, -1}, {40, 42, 44}}}));
  EXPECT_EQ(RunParts(INFINITY, false).totals,
            (decltype(outcome.totals){{{0}, {20}, {40, 42, 44}}}));
}

}  // namespace

}  // namespace cofit
