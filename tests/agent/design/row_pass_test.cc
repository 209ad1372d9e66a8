#include "agent/design/row_pass.h"

#include <gtest/gtest.h>

#include "common/parallel.h"
#include "tests/agent/coded_tables.h"

namespace cofit {
namespace {

TEST(RowPass, SumsCodedAndPlainRowsInTheGivenCoordinates) {
  Draws draws(3);
  for (const char* formula : kCodedFormulas) {
    SCOPED_TRACE(formula);
    const auto [coded, plain] = ReadRandomTable(draws, formula, 600);
    ASSERT_GT(coded.layout.groups(), 0);
    ASSERT_EQ(plain.layout.groups(), 0);
    ASSERT_TRUE(AllRows(coded) == AllRows(plain));

    for (const double condition : {1.0, 1e5}) {
      const Coordinates coordinates = RandomCoordinates(draws, plain.layout.terms(), condition);
      const Matrix a =
          (AllRows(plain).rowwise() - coordinates.centre().transpose()) * coordinates.map();
      const Vector theta = draws.Normals(a.cols());
      EXPECT_LT((coordinates.FromRaw(coordinates.ToRaw(theta)) - theta).norm(), 1e-12);
      Vector w(a.rows()), eta = a * theta;
      for (Index i = 0; i < a.rows(); ++i) {
        w[i] = 2 * plain.blocks[i / kBlockRows].Weight(i % kBlockRows);
        eta[i] += plain.blocks[i / kBlockRows].Offset(i % kBlockRows);
      }
      const Vector vector = a.transpose() * w.cwiseProduct(eta);
      const Matrix matrix =
          a.transpose() * w.cwiseProduct(Vector::LinSpaced(600, 0, 599)).asDiagonal() * a;

      for (const Design* design : {&coded, &plain}) {
        const PassPlan plan{.point = theta, .vectors = 1, .matrices = 1, .scale = 2};
        const RowSums sums = PassOverRows(*design, coordinates, plan, [](const BlockVisit& visit) {
          for (int i = 0; i < visit.block.rows; ++i) {
            visit.vector_factors[0][i] = visit.eta[i];
            visit.matrix_factors[0][i] = static_cast<double>(visit.first_row + i);
          }
        });
        EXPECT_LT((sums.vectors[0] - vector).norm(), 1e-13 * vector.norm());
        EXPECT_LT((sums.matrices[0] - matrix).norm(), 1e-13 * matrix.norm());
      }
    }
  }
}

TEST(RowPass, GivesTheSameBitsOnAnyNumberOfThreads) {
  Draws draws(2);
  const auto [coded, plain] = ReadRandomTable(draws, "y ~ x*year*z + g + h:x", 70'001);
  for (const Design* design : {&coded, &plain}) {
    const Vector beta = draws.Normals(design->layout.terms());
    const auto pass = [&](int threads) {
      SetThreads(threads);
      const PassPlan plan{.point = beta, .scalars = 2, .vectors = 1, .matrices = 1};
      const RowSums sums =
          PassOverRows(*design, Coordinates(beta), plan, [](const BlockVisit& visit) {
            visit.scalars[0] = visit.block.rows;
            visit.scalars[1] = AsVector(visit.eta).dot(AsVector(visit.w));
            std::ranges::copy(visit.eta, visit.vector_factors[0].begin());
            std::ranges::fill(visit.matrix_factors[0], 1);
          });
      EXPECT_EQ(sums.scalars[0], design->rows);
      return std::tuple(sums.scalars, sums.vectors, sums.matrices);
    };
    EXPECT_TRUE(pass(1) == pass(2));
    EXPECT_TRUE(pass(1) == pass(7));
  }
}

// Added plainly, a million equal weights err by 1e-11, and the test for collinear terms is at
// 1e-12.
TEST(RowPass, ACodesVarianceKeepsItsDigitsWhenNearlyEveryRowHasIt) {
  Design design{.terms = {"intercept", "common"},
                .layout = {{{.column = 0}, {.group = 0}}, {0}, {-1}}};
  RowBlock block{kBlockRows, HugePageVector(kBlockRows, 1.0), std::vector<double>(kBlockRows)};
  block.codes.assign(kBlockRows, 1);
  design.blocks.assign(4000, block);
  design.blocks[7].codes[0] = design.layout.none();
  design.rows = 4000 * kBlockRows;
  const double rare = 1.0 / design.rows;
  const RowSums sums =
      PassOverRows(design, Coordinates(Vector{{0, 1 - rare}}), {.matrices = 1, .scale = rare},
                   [](const BlockVisit& visit) { std::ranges::fill(visit.matrix_factors[0], 1); });
  EXPECT_NEAR(sums.matrices[0](1, 1) / (rare * (1 - rare)), 1, 1e-13);
}

}  // namespace
}  // namespace cofit
