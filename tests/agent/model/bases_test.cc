#include "agent/model/setup/bases.h"

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>

#include "agent/design/read.h"
#include "agent/network/in_process.h"

namespace cofit {
namespace {

Task<absl::Status> Finish(Network& network, Design& design, ModelSettings& model) {
  absl::StatusOr<std::optional<Design>> pooled = co_await PoolBases(network, design, model);
  if (pooled.ok()) design = pooled->value();
  co_return pooled.status();
}

// Neither site has enough values for the degree, and weights must not count.
TEST(BasesTest, ColumnsAreOrthonormalOverTheExpandedRowsOfAllSites) {
  const ModelSettings model{
      .formula = {"y ~ poly(x, 3)", "study.toml:3"}, .weights = "w", .frequencies = "n"};
  ASSERT_TRUE(HasPooledBases(model));
  EXPECT_FALSE(HasPooledBases({.formula = {"y ~ poly(x, 3, raw = TRUE) + scale(x, 1, 2)"}}));
  const std::string path = fmt::format("{}{}-bases.csv", testing::TempDir(), getpid());
  std::vector<Design> designs;
  for (const char* rows :
       {"1,1e9,2,5\n1,1000000001,1,1\n", "1,1000000003,7,2\n1,1000000009,1,3\n"}) {
    std::ofstream(path) << "y,x,w,n\n" << rows;
    designs.push_back(ReadDesign(model, {.path = path}).value());
  }
  std::remove(path.c_str());
  std::vector<ModelSettings> models(2, model);
  const std::vector<Program> programs = {
      [&](Network& network) { return Finish(network, designs[0], models[0]); },
      [&](Network& network) { return Finish(network, designs[1], models[1]); }};
  ASSERT_EQ(RunInProcess(Schedule({Graph::Complete(2)}), 1, programs), absl::OkStatus());

  EXPECT_EQ(models[0].bases, models[1].bases);
  EXPECT_EQ(models[0].bases.count("poly(x, 3)"), 1);
  for (int j = 1; j < 4; ++j) {
    for (int k = 0; k <= j; ++k) {
      double product = 0;
      for (const Design& design : designs) {
        const RowBlock& block = design.blocks[0];
        for (int i = 0; i < 2; ++i)
          product += block.frequency[i] * block.Plain(j)[i] * block.Plain(k)[i];
      }
      // The constants are as large as x, and so hold its differences to only seven digits.
      EXPECT_NEAR(product, j == k, 1e-6) << j << ", " << k;
    }
  }
}

}  // namespace
}  // namespace cofit
