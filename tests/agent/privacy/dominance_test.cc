// The quick paths of a large site must never clear a column that is dominated.
#include "agent/privacy/dominance.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "common/parallel.h"

namespace cofit {
namespace {

using testing::ElementsAre;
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
                 .computed = true};
};

TEST_P(DominanceTest, ClearOrdinaryRows) {
  EXPECT_THAT(DominatedCombinations(design_, 5), IsEmpty());
  EXPECT_THAT(DominatedColumns(design_, nullptr, 5), IsEmpty());
}

TEST_P(DominanceTest, LetTwoOutliersBeFound) {
  At(AnyRow(), 2) = At(kRows - 1, 2) = unit_ * 2000;
  EXPECT_THAT(DominatedColumns(design_, nullptr, 5), ElementsAre("the term b"));
}

TEST_P(DominanceTest, LetARareValueBeFound) {
  for (int k = 0; k < 4; ++k) At(AnyRow(), 3) = unit_;
  EXPECT_THAT(DominatedColumns(design_, nullptr, 5), ElementsAre("the term absent"));
}

TEST_P(DominanceTest, LetAColumnBeFoundWhoseSquaresUnderflow) {
  At(AnyRow(), 3) = 1e-200;
  EXPECT_THAT(DominatedCombinations(design_, 5), ElementsAre(HasSubstr("the term absent")));
}

TEST_P(DominanceTest, LetColumnsBeFoundThatDifferInOneRowOrTwo) {
  for (const double gap : {1e-4, 1.0, 30.0}) {
    for (int row = 0; row < kRows; ++row) At(row, 2) = At(row, 1);
    for (const int row : {kRows - 1, AnyRow()}) {
      At(row, 2) += gap * unit_;
      EXPECT_THAT(DominatedCombinations(design_, 5), ElementsAre(HasSubstr("the term b"))) << gap;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, DominanceTest, testing::Range(0, 6));

}  // namespace
}  // namespace cofit
