#include "agent/linalg/kernels.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "agent/model/row_pass.h"
#include "common/parallel.h"
#include "tests/agent/support.h"

namespace cofit {
namespace {

// Runs on each instruction set that this CPU has.
class KernelTest : public testing::TestWithParam<int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  Matrix RandomMatrix(int rows, int cols) {
    Matrix a(rows, cols);
    for (double& value : a.values()) value = draws_.Normal();
    return a;
  }

  Draws draws_{1};
};

TEST_P(KernelTest, AgreeWithPlainLoopsAtAnyShape) {
  for (const auto& [rows, cols] : {std::pair(1, 1), {3, 5}, {37, 4}, {256, 21}, {300, 103}}) {
    const Matrix x = RandomMatrix(rows, cols), b = RandomMatrix(rows, 7);
    const Vector centre = draws_.Normals(cols), beta = draws_.Normals(cols);
    Vector w(rows), eta(rows), sums(cols);
    for (double& weight : w) weight = draws_.Uniform(0, 2);
    Vector room;
    Upcoming upcoming{w.data(), w.data() + rows};
    Matrix centred = x, gram(cols, cols), products(cols, 7);
    for (int j = 0; j < cols; ++j) AddScaled(-centre[j], Vector(rows, 1), centred.Column(j));
    PredictRows(x.values(), centre, beta, eta, upcoming);
    AddRowMultiples(x.values(), centre, w, sums, upcoming);
    AddWeightedGram(x.values(), centre, w, gram, room, upcoming);
    AddProducts(x, b, products);
    EXPECT_LT(SquaredDistance(eta, Times(centred, beta)), 1e-22);
    EXPECT_LT(SquaredDistance(sums, TransposeTimes(centred, w)), 1e-22);
    EXPECT_LT(SquaredDistance(products.values(), Times(Transpose(x), b).values()), 1e-22);
    EXPECT_NEAR(FastDot(w, eta), Dot(w, eta), 1e-10);
    for (int j = 0; j < cols; ++j) {
      Vector weighted(rows);
      for (int r = 0; r < rows; ++r) weighted[r] = w[r] * centred(r, j);
      for (int i = j; i < cols; ++i)
        ASSERT_NEAR(gram(i, j), Dot(weighted, centred.Column(i)), 1e-10);
    }
  }
}

TEST_P(KernelTest, ExpAndLog1pAreThoseOfTheLibrary) {
  Vector points = {0, -745, -1e300, -INFINITY, 709.7, 710, 1e300, INFINITY};
  while (points.size() < 10001)
    points.push_back(draws_.Normal() * std::exp(draws_.Uniform(-20, 6)));
  Vector values = points;
  Exp(values);
  for (size_t i = 0; i < points.size(); ++i) {
    ASSERT_DOUBLE_EQ(values[i], std::exp(points[i])) << points[i];
    points[i] = std::exp(-std::abs(points[i]));
  }
  values = points;
  Log1p(values);
  for (size_t i = 0; i < points.size(); ++i)
    ASSERT_DOUBLE_EQ(values[i], std::log1p(points[i])) << points[i];
  values = {NAN};
  Exp(values);
  EXPECT_TRUE(std::isnan(values[0]));
}

INSTANTIATE_TEST_SUITE_P(, KernelTest, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()));

TEST(RowPassTest, GivesTheSameBitsOnAnyNumberOfThreads) {
  Draws draws(2);
  const Vector beta(12, 0.1);
  const Design design = MakeDesign(RandomRows(draws, LossKind::kSquared, 70'001, beta));
  const auto pass = [&](int threads) {
    SetThreads(threads);
    const PassPlan plan{.point = beta, .scalars = 2, .vectors = 1, .matrices = 1};
    const RowSums sums = PassOverRows(design, Coordinates(beta), plan, [](const BlockVisit& visit) {
      visit.scalars[0] = visit.block.rows;
      visit.scalars[1] = Dot(visit.eta, visit.w);
      std::ranges::copy(visit.eta, visit.vector_factors[0].begin());
      std::ranges::fill(visit.matrix_factors[0], 1);
    });
    EXPECT_EQ(sums.scalars[0], design.rows);
    return std::tuple(sums.scalars, sums.vectors, Times(sums.matrices[0], beta));
  };
  EXPECT_EQ(pass(1), pass(2));
  EXPECT_EQ(pass(1), pass(7));
}

}  // namespace

}  // namespace cofit
