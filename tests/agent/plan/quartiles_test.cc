#include "agent/plan/quartiles.h"

#include <gtest/gtest.h>

#include "tests/agent/support.h"

namespace cofit {
namespace {

// All that a site of 40 rows gives away, when the others' counts put every point in doubt.
std::pair<std::vector<double>, std::vector<double>> SharesOf(int seed, bool guarded) {
  Draws draws(seed);
  std::vector<double> values(40);
  for (double& value : values) value = draws.Normal();
  std::ranges::sort(values);
  std::vector<ColumnQuartiles> columns = {{{values}, {{40, 0, 1}, {40, 0.03, 0.9}}}};
  const Schedule alone({Graph::Complete(1)});
  Network network(alone, 0, 1);
  Task<void> task = FindQuartiles(network, columns, /*least=*/3, /*slack=*/30, guarded);
  std::vector<std::vector<double>> shares;
  for (task.Start(); !task.done(); network.Resume())
    shares.emplace_back(network.request().values.begin(), network.request().values.end());
  return {shares.at(0), shares.at(1)};
}

bool SomeAreNear(std::vector<double> counts) {
  counts.insert(counts.end(), {0, 40});
  std::ranges::sort(counts);
  return std::ranges::adjacent_find(
             counts, [](double a, double b) { return b > a && b < a + 3; }) != counts.end();
}

TEST(Quartiles, NoTwoOfASitesCountsDifferByAFewRows) {
  for (int seed = 0; seed < 50; ++seed) {
    const auto [rounded, exact] = SharesOf(seed, /*guarded=*/true);
    for (const double count : rounded) EXPECT_EQ(std::fmod(count, 3), 0);
    EXPECT_FALSE(SomeAreNear(exact));
    EXPECT_TRUE(SomeAreNear(SharesOf(seed, /*guarded=*/false).second));
  }
}

}  // namespace

}  // namespace cofit
