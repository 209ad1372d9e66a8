#include <gtest/gtest.h>

#include "agent/family/glm.h"
#include "agent/method/newton/newton.h"
#include "agent/model/setup/set_up.h"
#include "agent/network/in_process.h"
#include "tests/agent/support.h"

namespace cofit {
namespace {

Jet At(const Loss& loss, double y, double eta) {
  Jet jet;
  loss.Evaluate({&y, 1}, {&eta, 1}, {{&jet.value, 1}, {&jet.slope, 1}, {&jet.curvature, 1}});
  return jet;
}

Jet At(const ModelSettings& model, double y, double eta) { return At(*MakeLoss(model), y, eta); }

TEST(Loss, HasTheDocumentedValues) {
  const auto value = [](const ModelSettings& model) { return At(model, 1, 3).value; };
  EXPECT_DOUBLE_EQ(value({.loss = "squared"}), 2);
  EXPECT_DOUBLE_EQ(value({.loss = "absolute"}), 2);
  EXPECT_DOUBLE_EQ(value({.loss = "quantile", .quantile = 0.75}), 0.5);
  EXPECT_DOUBLE_EQ(value({.loss = "quantile", .quantile = 0.75, .smoothing = 2}),
                   -1.5 + 2 * std::log1p(std::exp(1)));
  EXPECT_DOUBLE_EQ(value({.loss = "absolute", .smoothing = 2}),
                   2 * value({.loss = "quantile", .smoothing = 2}));
  EXPECT_DOUBLE_EQ(value({.loss = "huber", .huber_delta = 0.5}), 0.875);
  EXPECT_NEAR(value({.loss = "logistic"}), std::log1p(std::exp(3)) - 3, 1e-15);
  EXPECT_DOUBLE_EQ(value({.loss = "poisson"}), std::exp(3) - 3);
  EXPECT_DOUBLE_EQ(value({.loss = "gamma"}), std::exp(-3) + 3);
}

TEST(Loss, EveryOneInTheTableHasItsDerivatives) {
  Draws draws(1);
  for (const std::string& name : RowLossNames()) {
    for (const double smoothing : {0.0, 0.4}) {
      SCOPED_TRACE(name);
      const auto loss =
          MakeLoss({.loss = name, .quantile = 0.2, .smoothing = smoothing, .huber_delta = 0.7});
      for (int trial = 0; trial < 200; ++trial) {
        const double y = draws.Response(name, 0.3), eta = 2 * draws.Normal(), h = 1e-6;
        const Jet at = At(*loss, y, eta), change = At(*loss, y, eta + h) - At(*loss, y, eta - h);
        const double tolerance = 1e-8 * std::exp(std::abs(eta)) * (1 + std::abs(y));
        EXPECT_NEAR(at.slope, change.value / (2 * h), tolerance);
        EXPECT_NEAR(at.curvature, change.slope / (2 * h), tolerance);
      }
    }
  }
}

TEST(Loss, IsFlatAtAKinkAndKeepsItsDigitsFarOut) {
  EXPECT_EQ(At({.loss = "absolute"}, 2, 2).slope, 0);
  EXPECT_EQ(At({.loss = "logistic"}, 0, 1e4).value, 1e4);
  EXPECT_DOUBLE_EQ(At({.loss = "logistic"}, 1, 50).slope, -std::exp(-50));
  EXPECT_DOUBLE_EQ(At({.loss = "logistic"}, 0, -50).value, std::exp(-50));
  EXPECT_EQ(At({.loss = "absolute", .smoothing = 1e-3}, 0, 1e4).value, 1e4);
}

TEST(Likelihood, DevianceIsTwiceTheLossAboveItsLeast) {
  for (const std::string& name : RowLossNames()) {
    const auto loss = LossCalled(name);
    if (loss->likelihood() == nullptr) continue;
    const double y = 0.3, eta = -0.4;
    double best = 0, deviance = 0;
    for (int step = 0; step < 30; ++step)
      best -= At(*loss, y, best).slope / (1 + At(*loss, y, best).curvature) * 1.2;
    for (int step = 0; step < 10; ++step)
      best -= At(*loss, y, best).slope / At(*loss, y, best).curvature;
    loss->likelihood()->Measure({&y, 1}, {&eta, 1}, {}, {.deviance = {&deviance, 1}});
    EXPECT_NEAR(loss->Mean(best), y, 1e-12) << name;
    EXPECT_NEAR(deviance, 2 * (At(*loss, y, eta).value - At(*loss, y, best).value), 1e-12) << name;
  }
}

// A family from outside the table: least squares under a log link.
struct LogNormalMean {
  using ConvexLinks = Links<LogLink>;
  using OtherLinks = Links<>;
  static constexpr char kLaw[] = "curve";
  static constexpr Interval kMeans = {0, INFINITY};
  static constexpr char kName[] = "curve";
  static constexpr char kTitle[] = "curve";
  static constexpr char kMeanWord[] = "mean";
  static constexpr bool kTakesTwoLevels = false;
  static constexpr bool kHasDispersion = true;
  static constexpr bool kLeastSquares = true;
  static constexpr auto kFirstFit = Likelihood::FirstFit::kReweighted;

  static std::string_view ResponseFault(double y) { return y > 0 ? "" : "but it must be positive"; }
  static Jet Loss(double y, const auto& at) { return 0.5 * Square(at.Mean() - y); }
  static double Deviance(double y, const auto& at) { return 2 * Loss(y, at).value; }
  static double AicTerm(double, const auto&, double) { return 0; }
  static double Aic(const Likelihood::AicSums&) { return 0; }
  static double StartingMean(double y, double) { return y; }
  static double TypicalCurvature(double mean) { return mean * mean; }
};

static_assert(Family<LogNormalMean>);

// A deleted function of the same name hides the part.
#define COFIT_CANNOT_LACK(part)        \
  struct Lacks##part : LogNormalMean { \
    static void part() = delete;       \
  };                                   \
  static_assert(!Family<Lacks##part>)

COFIT_CANNOT_LACK(kName);
COFIT_CANNOT_LACK(kLaw);
COFIT_CANNOT_LACK(kMeans);
COFIT_CANNOT_LACK(kTitle);
COFIT_CANNOT_LACK(kMeanWord);
COFIT_CANNOT_LACK(kTakesTwoLevels);
COFIT_CANNOT_LACK(kHasDispersion);
COFIT_CANNOT_LACK(kLeastSquares);
COFIT_CANNOT_LACK(kFirstFit);
COFIT_CANNOT_LACK(ResponseFault);
COFIT_CANNOT_LACK(Loss);
COFIT_CANNOT_LACK(Deviance);
COFIT_CANNOT_LACK(AicTerm);
COFIT_CANNOT_LACK(Aic);
COFIT_CANNOT_LACK(StartingMean);
COFIT_CANNOT_LACK(TypicalCurvature);

Task<absl::Status> FitCurve(Network& network, const Design& design, Vector& estimates) {
  const Study study;
  const auto loss = GlmType<LogNormalMean>().make(study.model);
  const auto set_up = co_await SetUpRegression(network, study, design, loss, false, design.places);
  const Constraints none;
  const NewtonSolution solution = NewtonAlone({set_up->objective.get(), &set_up->penalty, &none},
                                              {.constrained = false}, set_up->first_fit);
  estimates = set_up->objective->coordinates().ToRaw(solution.x);
  co_return set_up.status();
}

TEST(Family, ANewOneIsFittedWithNoOtherChange) {
  Draws draws(2);
  const Vector beta{{1.0, 0.3, -0.2}};
  std::vector<TestRow> rows = RandomRows(draws, "squared", 300, beta);
  for (TestRow& row : rows)
    row.y = std::exp(row.x.dot(beta) + row.offset) + draws.Uniform(-0.2, 0.2);
  const Design design = MakeDesign(rows);
  Vector estimates;
  const Program program = [&](Network& network) { return FitCurve(network, design, estimates); };
  ASSERT_EQ(RunInProcess(Schedule({Graph::Complete(1)}), 1, {&program, 1}), absl::OkStatus());

  Vector score = Vector::Zero(3);
  for (const TestRow& row : rows) {
    const double mean = std::exp(row.x.dot(estimates) + row.offset);
    score += row.weight * (row.y - mean) * mean * row.x;
  }
  EXPECT_LT(score.norm(), 1e-8);
  EXPECT_LT((estimates - beta).norm(), 0.02);
}

}  // namespace
}  // namespace cofit
