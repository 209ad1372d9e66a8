#include <gtest/gtest.h>

#include "agent/model/penalty.h"
#include "agent/model/quadratic.h"
#include "agent/model/regression.h"
#include "common/error.h"
#include "tests/agent/derivatives.h"

namespace cofit {
namespace {

TEST(RegressionObjective, MeetsItsSubgradientInequalityAndItsExpansion) {
  Draws draws(2);
  for (const std::string& name : RowLossNames()) {
    for (const auto& [smoothing, count] : {std::pair(0.0, 300), {0.3, 300}, {0.3, 5}}) {
      SCOPED_TRACE(name);
      const auto loss =
          MakeLoss({.loss = name, .quantile = 0.9, .smoothing = smoothing, .huber_delta = 0.7});
      std::vector<TestRow> rows = RandomRows(draws, name, count, draws.Normals(4, 0.3));
      if (loss->robust() != nullptr) rows[0].y = rows[0].offset;  // On a kink at zero.
      const Design design = MakeDesign(rows);
      for (const Coordinates& coordinates : {Coordinates::Raw(4), RandomCoordinates(draws, 4, 1)}) {
        const RegressionObjective objective(design, coordinates, loss, 0.01, 1);
        const Penalty penalty(coordinates, Vector{{0, 0.3, 0.1, 0}}, Vector{{0, 0, 0.2, 2}});
        const PenalisedCost cost(objective, penalty);
        ExpectSubgradientAt(cost, Vector::Zero(4), draws);
        for (int trial = 0; trial < 5; ++trial) {
          const Vector x = draws.Normals(4, 0.2);
          ExpectSubgradientAt(objective, x, draws);
          ExpectSubgradientAt(cost, x, draws);
          ExpectDerivativesAt(objective, x, draws);
        }
      }
    }
  }
}

// Some rows lie beyond the fence of a link that has one.
TEST(RegressionObjective, HasItsDerivativesUnderEveryLink) {
  Draws draws(3);
  for (const std::string& name : RowLossNames()) {
    for (const LinkType& link : LossTypeOf({.loss = name}).links) {
      SCOPED_TRACE(name + " " + std::string(link.name));
      const auto loss = MakeLoss(
          {.loss = name, .link = std::string(link.name), .smoothing = 1, .huber_delta = 0.7});
      const Design design = MakeDesign(RandomRows(draws, name, 300, Vector::Zero(3)));
      RegressionObjective objective(design, Coordinates::Raw(3), loss, 0.01, 1);
      const double middle = loss->NullIntercept(loss->NullMomentsOf(0.5, 0));
      objective.SetFence({loss->traits().etas, middle, 0.3, 1});
      const Vector x{{middle, 0.1, -0.2}};
      ExpectDerivativesAt(objective, x, draws);
      if (loss->traits().convex) ExpectSubgradientAt(objective, x, draws);
    }
  }
}

TEST(Quadratic, TakesTheSymmetricPart) {
  const Quadratic cost = *Quadratic::From({{{1.2, 0.8}, {0, 1.8}}, {8, -4}, 20}, 2);
  EXPECT_DOUBLE_EQ(cost.Value(Vector{{-1.0, 1.0}}), 10.2);
  Draws draws(4);
  for (int trial = 0; trial < 20; ++trial) {
    ExpectSubgradientAt(cost, draws.Normals(2), draws);
    ExpectDerivativesAt(cost, draws.Normals(2), draws);
  }
}

TEST(Quadratic, RefusesWhatIsNotConvexOrDoesNotFit) {
  EXPECT_EQ(KindOf(Quadratic::From({{{1, 2}, {2, 1}}}, 2).status()), ErrorKind::kBadInput);
  EXPECT_EQ(KindOf(Quadratic::From({{}, {1, 2, 3}}, 2).status()), ErrorKind::kBadInput);
  EXPECT_TRUE(Quadratic::From({{{1, 1}, {1, 1}}}, 2).ok());
}

}  // namespace
}  // namespace cofit
