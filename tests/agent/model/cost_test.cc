#include <gtest/gtest.h>

#include "agent/model/quadratic_cost.h"
#include "agent/model/regression_cost.h"
#include "agent/model/row_pass.h"
#include "tests/agent/support.h"

namespace cofit {
namespace {

constexpr Loss kLosses[] = {{LossKind::kSquared},
                            {LossKind::kAbsolute},
                            {LossKind::kAbsolute, 0.5, 0.3},
                            {LossKind::kQuantile, 0.9},
                            {LossKind::kQuantile, 0.2, 0.5},
                            {LossKind::kHuber, 0.5, 0.7},
                            {LossKind::kLogistic},
                            {LossKind::kPoisson},
                            {LossKind::kGamma}};

double At(const Loss& loss, void (Loss::*part)(View, View, Slice) const, double y, double eta) {
  double out = 0;
  (loss.*part)({&y, 1}, {&eta, 1}, {&out, 1});
  return out;
}

// f(y) >= f(x) + g'(y - x), for y near to x and far from it.
void ExpectSubgradientAt(const Cost& cost, const Vector& x, Draws& draws) {
  Vector g(x.size());
  cost.Subgradient(x, g);
  for (const double distance : {1e-5, 1e-3, 0.1, 1.0}) {
    const Vector move = draws.Normals(static_cast<int>(x.size()), distance);
    for (const double sign : {-1, 1}) {
      Vector y = x;
      AddScaled(sign, move, y);
      EXPECT_GE(cost.Value(y),
                cost.Value(x) + sign * Dot(g, move) - 1e-13 * (1 + std::abs(cost.Value(x))));
    }
  }
}

Coordinates RandomCoordinates(Draws& draws, int n, double condition) {
  Matrix root = Matrix::Identity(n);
  for (int j = 1; j < n; ++j) {
    for (int i = j; i < n; ++i) root(i, j) = draws.Uniform(0.5, 1.5);
  }
  Vector centre = draws.Normals(n);
  centre[0] = 0;
  return Coordinates(centre, root, condition);
}

TEST(Loss, HasTheDocumentedValues) {
  const auto value = [](const Loss& loss) { return At(loss, &Loss::Values, 1, 3); };
  EXPECT_DOUBLE_EQ(value({LossKind::kSquared}), 2);
  EXPECT_DOUBLE_EQ(value({LossKind::kAbsolute}), 2);
  EXPECT_DOUBLE_EQ(value({LossKind::kQuantile, 0.75}), 0.5);
  EXPECT_DOUBLE_EQ(value({LossKind::kQuantile, 0.75, 2}), -1.5 + 2 * std::log1p(std::exp(1)));
  EXPECT_DOUBLE_EQ(value({LossKind::kAbsolute, 0.5, 2}), 2 * value({LossKind::kQuantile, 0.5, 2}));
  EXPECT_DOUBLE_EQ(value({LossKind::kHuber, 0.5, 0.5}), 0.875);
  EXPECT_NEAR(value({LossKind::kLogistic}), std::log1p(std::exp(3)) - 3, 1e-15);
  EXPECT_DOUBLE_EQ(value({LossKind::kPoisson}), std::exp(3) - 3);
  EXPECT_DOUBLE_EQ(value({LossKind::kGamma}), std::exp(-3) + 3);
}

TEST(Loss, DerivativesMatchFiniteDifferences) {
  Draws draws(1);
  for (const Loss& loss : kLosses) {
    for (int trial = 0; trial < 200; ++trial) {
      const double y = draws.Response(loss.kind, 0.3), eta = 2 * draws.Normal(), h = 1e-6;
      const auto difference = [&](auto part) {
        return (At(loss, part, y, eta + h) - At(loss, part, y, eta - h)) / (2 * h);
      };
      const double tolerance = 1e-8 * std::exp(std::abs(eta)) * (1 + std::abs(y));
      EXPECT_NEAR(At(loss, &Loss::Slopes, y, eta), difference(&Loss::Values), tolerance);
      EXPECT_NEAR(At(loss, &Loss::Curvatures, y, eta), difference(&Loss::Slopes), tolerance);
    }
  }
}

TEST(Loss, IsFlatAtAKinkAndFiniteFarOut) {
  EXPECT_EQ(At({LossKind::kAbsolute}, &Loss::Slopes, 2, 2), 0);
  EXPECT_EQ(At({LossKind::kLogistic}, &Loss::Values, 0, 1e4), 1e4);
  EXPECT_DOUBLE_EQ(At({LossKind::kLogistic}, &Loss::Slopes, 1, 50), -std::exp(-50));
  EXPECT_EQ(At({LossKind::kAbsolute, 0.5, 1e-3}, &Loss::Values, 0, 1e4), 1e4);
}

TEST(RegressionCost, SubgradientsMeetTheirInequality) {
  Draws draws(2);
  for (const Loss& loss : kLosses) {
    SCOPED_TRACE(Name(loss.kind));
    std::vector<TestRow> rows = RandomRows(draws, loss.kind, 300, draws.Normals(4, 0.3));
    if (loss.is_robust()) rows[0].y = rows[0].offset;  // On a kink at zero.
    const Design design = MakeDesign(rows);
    for (const Penalty& penalty : {Penalty(), Penalty{{0, 0.3, 0.1, 0}, {0, 0, 0.2, 2}}}) {
      for (const Coordinates& coordinates :
           {Coordinates(Vector(4)), RandomCoordinates(draws, 4, 1)}) {
        const RegressionCost cost(design, coordinates, loss, 0.01, penalty);
        ExpectSubgradientAt(cost, Vector(4), draws);
        for (int trial = 0; trial < 5; ++trial)
          ExpectSubgradientAt(cost, draws.Normals(4, 0.4), draws);
      }
    }
  }
}

TEST(RowPass, SumsRowsInTheGivenCoordinates) {
  Draws draws(3);
  const std::vector<TestRow> rows = RandomRows(draws, LossKind::kSquared, 600, Vector(3));
  for (const double condition : {1.0, 1e5}) {
    const Coordinates coordinates = RandomCoordinates(draws, 3, condition);
    const Vector theta = draws.Normals(3);
    EXPECT_LT(SquaredDistance(coordinates.FromRaw(coordinates.ToRaw(theta)), theta), 1e-26);
    const PassPlan plan{.point = theta, .vectors = 1, .matrices = 1, .scale = 2};
    RowSums sums = PassOverRows(MakeDesign(rows), coordinates, plan, [](const BlockVisit& visit) {
      for (int i = 0; i < visit.block.rows; ++i) {
        visit.vector_factors[0][i] = visit.eta[i];
        visit.matrix_factors[0][i] = static_cast<double>(visit.first_row + i);
      }
    });
    for (int i = 0; i < rows.size(); ++i) {
      const Vector a = TransposeTimes(coordinates.RawMap(), rows[i].x);
      AddScaled(-2 * rows[i].weight * (Dot(a, theta) + rows[i].offset), a, sums.vectors[0]);
      AddOuter(-2 * rows[i].weight * i, a, sums.matrices[0]);
    }
    EXPECT_LT(Norm(sums.vectors[0]), 1e-9);
    EXPECT_LT(Norm(sums.matrices[0].values()), 1e-6);
  }
}

TEST(QuadraticCost, TakesTheSymmetricPart) {
  const QuadraticCost cost = *QuadraticCost::From({{{1.2, 0.8}, {0, 1.8}}, {8, -4}, 20}, 2);
  EXPECT_DOUBLE_EQ(cost.Value(Vector{-1, 1}), 10.2);
  Draws draws(4);
  for (int trial = 0; trial < 20; ++trial) ExpectSubgradientAt(cost, draws.Normals(2), draws);
}

TEST(QuadraticCost, RefusesWhatIsNotConvexOrDoesNotFit) {
  EXPECT_TRUE(absl::IsInvalidArgument(QuadraticCost::From({{{1, 2}, {2, 1}}}, 2).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(QuadraticCost::From({{}, {1, 2, 3}}, 2).status()));
  EXPECT_TRUE(QuadraticCost::From({{{1, 1}, {1, 1}}}, 2).ok());
}

}  // namespace

}  // namespace cofit
