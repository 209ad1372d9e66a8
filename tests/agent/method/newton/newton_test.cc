// Three members, on problems whose answers are known or can be proved optimal.
#include "agent/method/newton/newton.h"

#include <gtest/gtest.h>

#include "agent/model/quadratic.h"
#include "agent/model/regression.h"
#include "agent/network/in_process.h"
#include "tests/agent/derivatives.h"

namespace cofit {
namespace {

class NewtonTest : public testing::Test {
 protected:
  static constexpr int kSize = 3;

  void AddRows(const ModelSettings& model, const std::vector<TestRow>& rows) {
    const size_t part = rows.size() / 3;
    for (int i = 0; i < 3; ++i) {
      designs_[i] = MakeDesign(std::span(rows).subspan(i * part, part));
      objectives_[i] = std::make_unique<RegressionObjective>(designs_[i], Coordinates::Raw(kSize),
                                                             MakeLoss(model), 1.0 / part, 1);
    }
  }

  // Each member's is |x - target|^2 times `curvature`, less a constant.
  void AddQuadratics(const Vector& target, double curvature = 1) {
    for (auto& objective : objectives_)
      objective =
          std::make_unique<Quadratic>(curvature * Matrix::Identity(kSize, kSize), -2 * target, 0);
  }

  void Constrain(int member, const std::string& text) {
    const std::vector<std::string> terms = {"a", "b", "c"};
    constraints_[member] = ParseConstraints(std::vector<Located>{{text}}, terms).value();
    settings_.constrained = true;
  }

  // All members must end with the same bits.
  NewtonSolution Solve() {
    const std::vector<Program> programs(3, [this](Network& network) { return Member(network); });
    EXPECT_EQ(RunInProcess(Schedule({Graph::Complete(3)}), 1, programs), absl::OkStatus());
    EXPECT_TRUE(solutions_[0].x == solutions_[1].x && solutions_[0].x == solutions_[2].x);
    return solutions_[0];
  }

  double Total(const Vector& x) const {
    double total = 0;
    for (const auto& objective : objectives_) total += objective->Value(x) + penalty_.Value(x);
    return total;
  }

  Draws draws_{1};
  std::array<Design, 3> designs_;
  std::array<std::unique_ptr<Objective>, 3> objectives_;
  std::array<Constraints, 3> constraints_;
  Penalty penalty_;
  NewtonSettings settings_{.constrained = false};
  std::array<NewtonSolution, 3> solutions_;

 private:
  Task<absl::Status> Member(Network& network) {
    const int i = network.self();
    network.Restrict({{&kNewtonTopic, LongestNewtonSum(kSize)}});
    const NewtonProblem problem{objectives_[i].get(), &penalty_, &constraints_[i]};
    const Vector start = Vector::Zero(kSize);
    solutions_[i] = co_await Newton(network, problem, settings_, start);
    co_return absl::OkStatus();
  }
};

TEST_F(NewtonTest, NoNearbyPointIsBetterUnderAnyLossOrPenalty) {
  for (const std::string& name : RowLossNames()) {
    for (const double lambda : {0.0, 0.05}) {
      SCOPED_TRACE(name);
      AddRows({.loss = name, .quantile = 0.3, .huber_delta = 0.8},
              RandomRows(draws_, name, 300, Vector{{0.3, 0.8, 0}}));
      penalty_ = Penalty(Coordinates::Raw(kSize), lambda * Vector::Ones(kSize),
                         lambda * Vector::Ones(kSize));
      const NewtonSolution solution = Solve();
      ASSERT_EQ(solution.ending, NewtonEnding::kConverged);
      EXPECT_LE(solution.iterations, 25);
      for (int trial = 0; trial < 30; ++trial)
        EXPECT_GE(Total(solution.x + draws_.Normals(kSize, 1e-5)), Total(solution.x) - 1e-13);
    }
  }
}

TEST_F(NewtonTest, MeetsEachMembersOwnConstraintAndKnowsWhichBind) {
  AddQuadratics(Vector{{3.0, 4.0, 2.0}});
  Constrain(0, "norm(a, b) <= 1");
  Constrain(1, "c <= 0.5");
  Constrain(2, "a + b >= -7");
  const NewtonSolution solution = Solve();
  EXPECT_EQ(solution.ending, NewtonEnding::kConverged);
  EXPECT_LT((solution.x - Vector{{0.6, 0.8, 0.5}}).norm(), 1e-8);
  for (int i = 0; i < 3; ++i) EXPECT_EQ(solutions_[i].binding.size(), i < 2);
}

TEST_F(NewtonTest, FindsThatMembersContradictEachOther) {
  AddQuadratics(Vector::Ones(kSize));
  Constrain(0, "a + b >= 2");
  Constrain(2, "norm(a, b) <= 1");
  EXPECT_EQ(Solve().ending, NewtonEnding::kInfeasible);
}

TEST_F(NewtonTest, FindsTheDirectionInWhichTheObjectiveFalls) {
  AddQuadratics(Vector::Unit(kSize, 2), 0);
  const NewtonSolution solution = Solve();
  EXPECT_EQ(solution.ending, NewtonEnding::kUnbounded);
  EXPECT_NEAR(solution.direction.normalized()[2], 1, 1e-9);
}

TEST_F(NewtonTest, FindsSeparation) {
  std::vector<TestRow> rows = RandomRows(draws_, "logistic", 90, Vector::Zero(kSize));
  for (TestRow& row : rows) row.y = row.x[1] > 0;
  AddRows({.loss = "logistic"}, rows);
  EXPECT_EQ(Solve().ending, NewtonEnding::kUnbounded);
}

TEST_F(NewtonTest, AnOverflowIsAnEndingOfItsOwnInBothLoops) {
  std::vector<TestRow> rows = RandomRows(draws_, "poisson", 90, Vector::Zero(kSize));
  rows[40].offset = 400;
  AddRows({.loss = "poisson"}, rows);
  EXPECT_EQ(Solve().ending, NewtonEnding::kOverflow);
  Constrain(0, "a <= 1");
  EXPECT_EQ(Solve().ending, NewtonEnding::kOverflow);
}

TEST_F(NewtonTest, StopsAtItsLimit) {
  AddRows({.loss = "poisson"}, RandomRows(draws_, "poisson", 90, Vector::Ones(kSize)));
  settings_.iterations = 2;
  const NewtonSolution solution = Solve();
  EXPECT_EQ(solution.ending, NewtonEnding::kIterationLimit);
  EXPECT_EQ(solution.iterations, 2);
}

}  // namespace
}  // namespace cofit
