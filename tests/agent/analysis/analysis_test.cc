// Whole runs in one process: costs given in code, and what a run measures of itself.
#include <gmock/gmock.h>

#include <deque>

#include "agent/model/custom.h"
#include "agent/plan/member.h"
#include "common/error.h"
#include "tests/agent/derivatives.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

// exp(a'x) + stiffness |x - centre|^2 / 2
struct Exponential : SmoothCost {
  Exponential(Vector a, double stiffness, Vector centre)
      : a(std::move(a)), stiffness(stiffness), centre(std::move(centre)) {}

  double Value(View x) const override {
    return std::exp(a.dot(AsVector(x))) + stiffness * (AsVector(x) - centre).squaredNorm() / 2;
  }
  void Subgradient(View x, Slice g) const override {
    AsVector(g) = std::exp(a.dot(AsVector(x))) * a + stiffness * (AsVector(x) - centre);
  }
  void Hessian(View x, Slice h) const override {
    for (int i = 0; i < 2; ++i) {
      for (int j = 0; j < 2; ++j) h[2 * i + j] = std::exp(a.dot(AsVector(x))) * a[i] * a[j];
      h[3 * i] += stiffness;
    }
  }

  Vector a;
  double stiffness;
  Vector centre;
};

class AnalysisTest : public testing::Test {
 protected:
  AnalysisTest() { study_.model.variables = {"u", "v"}; }

  void Give(const Exponential& cost, const std::vector<Located>& constraints = {}) {
    const ProblemMaker make = [&](const SiteInfo&) {
      return Problem{std::make_unique<Exponential>(cost)};
    };
    data_.push_back(LoadSiteData(study_, {.constraints = constraints}, {make}).value());
  }

  // `tamper` may change a member's totals before it goes on.
  Result Run(const std::function<void(Network&)>& tamper = {}) {
    const Schedule schedule = *MakeSchedule(study_.network, study_.MemberNames());
    results_.resize(data_.size());
    if (tamper) return RunByHand(schedule, tamper);
    const std::vector<Program> programs(data_.size(),
                                        [&](Network& network) { return Member(network); });
    EXPECT_EQ(RunInProcess(schedule, 100, programs), absl::OkStatus());
    return results_[0];
  }

  Vector Estimates(const Result& result) const {
    return Vector{{result.coefficients.at(0).estimate, result.coefficients.at(1).estimate}};
  }

  Vector Gradient(const Vector& x) const {
    Vector total = Vector::Zero(2);
    for (const SiteData& site : data_) total += SubgradientOf(*site.custom.cost, x);
    return total;
  }

  Study study_ = SampleStudy(3, Topology::kComplete);
  std::vector<SiteData> data_;
  std::vector<Result> results_;

 private:
  Task<absl::Status> Member(Network& network) {
    return RunMember(network, study_, data_[network.self()], guard_, results_[network.self()]);
  }

  // For newton, whose requests are all sums.
  Result RunByHand(const Schedule& schedule, const std::function<void(Network&)>& tamper) {
    std::deque<Network> networks;
    std::deque<Task<absl::Status>> tasks;
    for (int i = 0; i < data_.size(); ++i)
      tasks.emplace_back(Member(networks.emplace_back(schedule, i, 1))).Start();
    while (!tasks[0].done()) {
      const size_t size = networks[0].request().values.size();
      std::vector<uint64_t> total(size * kFixedWords);
      for (Network& network : networks) AddDoubles(network.request().values, total);
      for (Network& network : networks) {
        ToDoubles(total, network.request().total);
        tamper(network);
        network.Resume();
      }
    }
    return results_[0];
  }

  NoGuard guard_;
};

TEST_F(AnalysisTest, ACostWithAHessianRunsUnderNewtonAndNeedsNoLocalStep) {
  Draws draws(1);
  for (const MethodKind method : {MethodKind::kNewton, MethodKind::kAdmm}) {
    for (int trial = 0; trial < 10; ++trial) {
      study_.method = {.kind = method, .tolerance = 1e-9};
      data_.clear();
      for (int i = 0; i < 3; ++i) Give({draws.Normals(2), 1, draws.Normals(2, 3)});
      ExpectDerivativesAt(CustomObjective(*data_[0].custom.cost), draws.Normals(2), draws);
      const Result result = Run();
      ASSERT_EQ(result.ending, Ending::kConverged) << result.verdict;
      EXPECT_LT(Gradient(Estimates(result)).norm(), 1e-7);
    }
  }
}

TEST_F(AnalysisTest, ItMeetsASitesConstraintsAndOtherSitesQuadratics) {
  for (int i = 0; i < 2; ++i) Give({Vector{{1.0, 0.0}}, 0, Vector::Zero(2)}, {{"u >= 1"}});
  const Site site{.objective = ObjectiveSettings{{{0, 0}, {0, 1}}, {0, -4}}};
  data_.push_back(LoadSiteData(study_, site).value());
  const Result result = Run();
  EXPECT_LT((Estimates(result) - Vector{{1.0, 2.0}}).norm(), 1e-8);
  EXPECT_THAT(result.site.binding, ElementsAre("u >= 1"));
}

TEST_F(AnalysisTest, ACostThatOnlyLevelsOffHasNoAnswer) {
  for (const Vector& a : {Vector{{1.0, 0.0}}, Vector{{0.0, 1.0}}, Vector{{0.0, -1.0}}})
    Give({a, 0, Vector::Zero(2)});
  const Result result = Run();
  EXPECT_EQ(result.ending, Ending::kDiverged);
  EXPECT_THAT(Message(result.verdict), HasSubstr("has no minimum, or no single one, along u."));
}

TEST_F(AnalysisTest, AnOverflowInNewtonIsNamedAndAdvisesNoStep) {
  const auto expect_overflow = [&](const Exponential& cost, const std::vector<Located>& bounds) {
    data_.clear();
    for (int i = 0; i < 3; ++i) Give(cost, bounds);
    const Result result = Run();
    EXPECT_EQ(result.ending, Ending::kDiverged);
    EXPECT_THAT(Message(result.verdict), AllOf(HasSubstr("overflow"), Not(HasSubstr("step"))));
  };
  expect_overflow({Vector::Ones(2), 1, Vector::Zero(2)}, {{"u >= 500"}, {"v >= 500"}});
  expect_overflow({Vector::Ones(2), 1, Vector::Constant(2, 1e100)}, {});
  expect_overflow({Vector::Ones(2), 1, Vector::Constant(2, 1e100)}, {{"u >= 1"}});
}

TEST_F(AnalysisTest, NewtonsDisagreementShowsAMemberThatComputesDifferently) {
  for (int i = 0; i < 3; ++i) Give({Vector{{0.1, 0.7}}, 1, Vector{{0.3 * i, 1.0}}});
  const Result alike = Run([](Network&) {});
  EXPECT_EQ(alike.disagreement, 0);
  EXPECT_TRUE(alike.warnings.empty());

  const Result drifted = Run([](Network& network) {
    if (network.self() != 2 || network.request().content != Content::kNewton) return;
    if (network.request().encoding.wide != SIZE_MAX) network.request().total[1] += 1e-11;
  });
  EXPECT_GT(drifted.disagreement, 1e-13);
  EXPECT_LT(drifted.disagreement, 1e-10);
  EXPECT_THAT(drifted.warnings, ElementsAre(HasSubstr("same build")));
}

TEST_F(AnalysisTest, AMethodThatEndsOutsideAConstraintWarnsAndDoesNotCallItBinding) {
  study_.method = {.kind = MethodKind::kSubgradientAveraging, .iterations = 5};
  for (int i = 0; i < 3; ++i)
    Give({Vector::Zero(2), 1, Vector{{9.0, 9.0}}}, {{i == 0 ? "u <= 1" : "u <= 100"}});
  const Result early = Run();
  EXPECT_EQ(early.verdict, absl::OkStatus());
  EXPECT_THAT(early.site.violated, ElementsAre("u <= 1"));
  EXPECT_TRUE(early.site.binding.empty());
  EXPECT_THAT(results_[2].warnings, ElementsAre(HasSubstr("raise `iterations`")));

  study_.method = {.kind = MethodKind::kAdmm, .iterations = 500};
  const Result late = Run();
  EXPECT_THAT(late.site.binding, ElementsAre("u <= 1"));
  EXPECT_TRUE(late.warnings.empty());
}

}  // namespace
}  // namespace cofit
