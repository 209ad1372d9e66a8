#include "agent/linalg/kernels.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>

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
    for (double& value : Entries(a)) value = draws_.Normal();
    return a;
  }

  Draws draws_{1};
};

TEST_P(KernelTest, AgreeWithPlainLoopsAtAnyShape) {
  for (const auto& [rows, cols] : {std::pair(1, 1), {3, 5}, {37, 4}, {256, 21}, {300, 103}}) {
    const Matrix x = RandomMatrix(rows, cols), b = RandomMatrix(rows, 7);
    const Vector centre = draws_.Normals(cols), beta = draws_.Normals(cols);
    Vector w(rows), eta(rows), sums = Vector::Zero(cols);
    for (double& weight : w) weight = draws_.Uniform(0, 2);
    std::vector<double> room;
    Upcoming upcoming{w.data(), w.data() + rows};
    const Matrix centred = x.rowwise() - centre.transpose();
    Matrix gram = Matrix::Zero(cols, cols);

    PredictRows(Entries(x), centre, beta, eta, upcoming);
    AddRowMultiples(Entries(x), centre, w, sums, upcoming);
    AddWeightedGram(Entries(x), centre, w, gram, room, upcoming);
    MirrorLower(gram);
    EXPECT_LT((eta - centred * beta).squaredNorm(), 1e-22);
    EXPECT_LT((sums - centred.transpose() * w).squaredNorm(), 1e-22);
    EXPECT_LT((CrossProduct(x, b) - x.transpose() * b).squaredNorm(), 1e-22);
    EXPECT_NEAR(FastDot(w, eta), w.dot(eta), 1e-10);
    Upcoming none;
    const CentredSums weighted = SumAbout(eta, 0.5, w, none), plain = SumAbout(eta, 0.5, {}, none);
    const Vector gaps = eta.array() - 0.5;
    EXPECT_NEAR(weighted.weight, w.sum(), 1e-10);
    EXPECT_NEAR(weighted.first, w.dot(gaps), 1e-10);
    EXPECT_NEAR(weighted.second, w.dot(gaps.cwiseAbs2()), 1e-12 * weighted.second);
    EXPECT_EQ(plain.weight, eta.size());
    EXPECT_NEAR(plain.first, gaps.sum(), 1e-10);
    EXPECT_NEAR(plain.second, gaps.squaredNorm(), 1e-12 * plain.second);
    EXPECT_LT((gram - centred.transpose() * w.asDiagonal() * centred).cwiseAbs().maxCoeff(), 1e-10);
  }
}

TEST_P(KernelTest, ExpAndLog1pAreThoseOfTheLibrary) {
  std::vector<double> points = {0, -745, -1e300, -INFINITY, 709.7, 710, 1e300, INFINITY};
  while (points.size() < 10001)
    points.push_back(draws_.Normal() * std::exp(draws_.Uniform(-20, 6)));
  std::vector<double> values = points;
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

TEST_P(KernelTest, ChangesTheBasisOfASymmetricMatrix) {
  for (const int n : {1, 5, 8, 31, 97, 300}) {
    const Matrix root = RandomMatrix(n, n), symmetric = root + root.transpose();
    const Matrix upper = RandomMatrix(n, n).triangularView<Eigen::Upper>();
    const Vector v = draws_.Normals(n), expected = upper.transpose() * (symmetric * (upper * v));
    EXPECT_LT((InBasis(symmetric, upper) * v - expected).norm(), 1e-13 * expected.norm()) << n;
  }
}

TEST_P(KernelTest, SumsRowsByCodeWithoutLosingDigits) {
  const Matrix rows = RandomMatrix(2 * kMostLanes, 3);
  const std::array<uint16_t, 3> codes = {2, 0, 2};
  const Vector factors{{0.1, 0.3, 0.7}};
  Matrix sums = Matrix::Zero(2 * rows.rows(), 3);
  for (int turn = 0; turn < 10'000; ++turn) AddRowsByCode(rows, factors, codes.data(), sums);
  const Matrix means = (sums.topRows(rows.rows()) - sums.bottomRows(rows.rows())) / 10'000;
  EXPECT_LT((means.col(0) - 0.3 * rows.col(1)).norm(), 2e-15);
  EXPECT_TRUE(means.col(1).isZero(0));
  EXPECT_LT((means.col(2) - 0.1 * rows.col(0) - 0.7 * rows.col(2)).norm(), 2e-15);
}

INSTANTIATE_TEST_SUITE_P(, KernelTest, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()));

}  // namespace

}  // namespace cofit
