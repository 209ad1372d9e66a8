// The quick paths of a large site must never clear a column that is dominated.
#include "agent/privacy/values.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "agent/privacy/spread.h"
#include "common/parallel.h"

namespace cofit {
namespace {

using testing::ElementsAre;
using testing::Field;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr int kRows = 40 * kBlockRows + 77;

// The parameter is a seed, which also chooses the weights, the units and the threads.
class DominanceTest : public testing::TestWithParam<int> {
 protected:
  void SetUp() override {
    SetThreads(1 + GetParam() % 3);
    for (int first = 0; first < kRows; first += kBlockRows) {
      RowBlock& block = design_.blocks.emplace_back();
      block.rows = std::min(kBlockRows, kRows - first);
      block.x.assign(block.rows, 1);
      for (int i = 0; i < 2 * block.rows; ++i) block.x.push_back(unit_ * (100 + normal_(random_)));
      block.x.resize(4 * block.rows);
      for (int i = 0; i < block.rows; ++i) {
        block.y.push_back(normal_(random_));
        if (GetParam() % 2 == 1) block.weight.push_back(std::exp(normal_(random_) / 2));
      }
    }
  }

  double& At(int row, int term) {
    RowBlock& block = design_.blocks[row / kBlockRows];
    return block.x[term * block.rows + row % kBlockRows];
  }

  int AnyRow() { return static_cast<int>(random_() % kRows); }

  std::mt19937 random_{static_cast<unsigned>(GetParam())};
  std::normal_distribution<> normal_;
  const double unit_ = std::pow(1e10, GetParam() - 3);
  Design design_{.response = "y",
                 .terms = {"intercept", "a", "b", "absent"},
                 .intercept = true,
                 .layout = TermLayout::AllPlain(4),
                 .rows = kRows,
                 .variables = {{.name = "a", .store = DesignVariable::Store::kTerm, .column = 1},
                               {.name = "b", .store = DesignVariable::Store::kTerm, .column = 2}}};
  const std::vector<bool> terms_ = {true, true, true, true, false, false};
};

TEST_P(DominanceTest, ClearOrdinaryRows) {
  EXPECT_THAT(NarrowCombinations(design_, terms_, 5), IsEmpty());
  EXPECT_THAT(NarrowVariables(design_, 5), IsEmpty());
}

TEST_P(DominanceTest, LetTwoOutliersBeFound) {
  At(AnyRow(), 2) = At(kRows - 1, 2) = unit_ * 2000;
  EXPECT_THAT(NarrowVariables(design_, 5), ElementsAre(Field(&NarrowVariable::variable, 1)));
}

TEST_P(DominanceTest, LetARareValueBeFound) {
  for (int row = 4; row < kRows; ++row) At(row, 1) = 5 * unit_;
  EXPECT_THAT(NarrowVariables(design_, 5), ElementsAre(Field(&NarrowVariable::variable, 0)));
}

TEST_P(DominanceTest, LetAColumnBeFoundWhoseSquaresUnderflow) {
  At(AnyRow(), 3) = 1e-200;
  EXPECT_THAT(NarrowCombinations(design_, terms_, 5), ElementsAre(HasSubstr("absent")));
}

TEST_P(DominanceTest, LetColumnsBeFoundThatDifferInFewerRowsThanTheLeast) {
  for (const double gap : {1e-4, 1.0, 30.0}) {
    for (int row = 0; row < kRows; ++row) At(row, 2) = At(row, 1);
    for (int differing = 1; differing <= 11; ++differing) {
      At(kRows - 1 - 300 * (differing - 1), 2) += gap * unit_;
      EXPECT_EQ(NarrowCombinations(design_, terms_, 11).size(), differing < 11)
          << gap << " " << differing;
    }
  }
}

TEST_P(DominanceTest, ALargeMeanHidesNoSmallDifference) {
  for (int row = 0; row < kRows; ++row) At(row, 2) = At(row, 1) += 1e6 * unit_;
  EXPECT_THAT(NarrowCombinations(design_, terms_, 3), IsEmpty());
  At(AnyRow(), 2) += 1e-4 * unit_;
  EXPECT_THAT(NarrowCombinations(design_, terms_, 3), ElementsAre(HasSubstr("(a, b)")));
}

TEST_P(DominanceTest, DominatedSumsAreThoseThatSortingFinds) {
  constexpr int kSums = 200;
  const int few = 1 + 2 * GetParam();
  std::vector<std::vector<double>> parts(kSums);
  std::vector<size_t> expected;
  for (int sum = 0; sum < kSums; ++sum) {
    for (int k = 0; k < sum; ++k) parts[sum].push_back(std::exp(sum % 9 * normal_(random_)));
    std::vector<double> sorted = parts[sum];
    std::ranges::sort(sorted);
    if (sum <= few) continue;
    const double left = AsVector(sorted).head(sum - few).sum() / AsVector(sorted).sum();
    if (left < LeastRemainder(few, sum - few)) expected.push_back(sum);
  }
  const auto each_part = [&](auto add) {
    for (int sum = 0; sum < kSums; ++sum) {
      for (const double part : parts[sum]) add(sum, part);
    }
  };
  EXPECT_EQ(DominatedSums(kSums, few, 1, each_part), expected);
  EXPECT_GT(expected.size(), 10);
  EXPECT_LT(expected.size(), kSums - 20);
}

INSTANTIATE_TEST_SUITE_P(Seeds, DominanceTest, testing::Range(0, 6));

}  // namespace
}  // namespace cofit
