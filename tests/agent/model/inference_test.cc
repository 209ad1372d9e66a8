// Against the textbook's formulas, on the pooled rows as one matrix.
#include "agent/model/inference/inference.h"

#include <gmock/gmock.h>

#include <numbers>

#include "agent/model/inference/wald.h"
#include "agent/model/setup/set_up.h"
#include "agent/network/in_process.h"
#include "tests/agent/support.h"

namespace cofit {
namespace {

// The mean's slope in eta, and the variance function.
std::pair<double, double> SlopeAndVariance(const std::string& loss, double mean) {
  if (loss == "squared") return {1, 1};
  if (loss == "logistic") return {mean * (1 - mean), mean * (1 - mean)};
  return {mean, loss == "poisson" ? mean : mean * mean};
}

class InferenceTest : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    Draws draws(5);
    rows_ = RandomRows(draws, GetParam(), 900, Vector{{0.2, 0.5, -0.3}});
    for (int step = 0; step < 50; ++step) beta_ += Pooled().information.llt().solve(Pooled().score);
  }

  struct Sums {
    Matrix information = Matrix::Zero(3, 3), meat = Matrix::Zero(3, 3);
    Vector score = Vector::Zero(3);
    double pearson = 0;
  };

  Sums Pooled() const {
    Sums sums;
    for (const TestRow& row : rows_) {
      const double mean = loss_->Mean(row.x.dot(beta_) + row.offset);
      const auto [slope, variance] = SlopeAndVariance(GetParam(), mean);
      const Vector score = row.weight * (row.y - mean) * slope / variance * row.x;
      sums.score += score;
      sums.meat += score * score.transpose();
      sums.information += row.weight * slope * slope / variance * row.x * row.x.transpose();
      sums.pearson += row.weight * std::pow(row.y - mean, 2) / variance;
    }
    return sums;
  }

  Task<absl::Status> Member(Network& network, StandardErrors errors) {
    const size_t part = rows_.size() / 3;
    const Design design = MakeDesign(std::span(rows_).subspan(part * network.self(), part));
    const Study study;
    const auto set_up =
        co_await SetUpRegression(network, study, design, loss_, false, design.places);
    const RegressionObjective& objective = *set_up->objective;
    null_intercept_ = co_await NullIntercept(network, objective, set_up->means);
    FitSums sums(objective, set_up->means, objective.coordinates().FromRaw(beta_), null_intercept_,
                 errors);
    Totals totals;
    sums.AddTo(totals);
    co_await totals.Sum(network, kNullModelTopic);
    statistics_ = sums.Statistics(true);
    tested_ = sums.Covariance();
    co_return absl::OkStatus();
  }

  void Infer(StandardErrors errors) {
    const std::vector<Program> programs(3,
                                        [&](Network& network) { return Member(network, errors); });
    ASSERT_EQ(RunInProcess(Schedule({Graph::Complete(3)}), 1, programs), absl::OkStatus());
  }

  void ExpectErrors(const Matrix& covariance) const {
    ASSERT_EQ(tested_.covariance.rows(), 3) << tested_.why_none;
    EXPECT_TRUE(tested_.covariance.isApprox(covariance, 1e-10));
  }

  const std::shared_ptr<const Loss> loss_ = LossCalled(GetParam());
  std::vector<TestRow> rows_;
  Vector beta_ = Vector::Zero(3);
  double null_intercept_ = 0;
  FitStatistics statistics_;
  EstimatedCovariance tested_;
};

TEST_P(InferenceTest, ModelErrorsComeFromTheExpectedInformation) {
  Infer(StandardErrors::kModel);
  const bool dispersed = GetParam() == "squared" || GetParam() == "gamma";
  const double dispersion = dispersed ? Pooled().pearson / 897 : 1;
  ExpectErrors(dispersion * Pooled().information.llt().solve(Matrix::Identity(3, 3)));
  EXPECT_EQ(tested_.t_statistics, dispersed);
  EXPECT_EQ(statistics_.residual_df, 897);
  EXPECT_NEAR(statistics_.dispersion.value_or(1), dispersion, 1e-12);
}

TEST_P(InferenceTest, RobustErrorsAreTheSandwich) {
  Infer(StandardErrors::kRobust);
  const Matrix bread = Pooled().information.llt().solve(Matrix::Identity(3, 3));
  ExpectErrors(bread * Pooled().meat * bread);
  EXPECT_FALSE(tested_.t_statistics);
}

TEST_P(InferenceTest, TheNullModelIsFittedWithItsOffsets) {
  Infer(StandardErrors::kModel);
  beta_ = null_intercept_ * Vector::Unit(3, 0);
  EXPECT_NEAR(Pooled().score[0] / Pooled().information(0, 0), 0, 1e-6);
  const double null_deviance = *statistics_.null_deviance;
  Infer(StandardErrors::kModel);
  EXPECT_NEAR(*statistics_.deviance / null_deviance, 1, 1e-12);
}

INSTANTIATE_TEST_SUITE_P(, InferenceTest,
                         testing::Values("squared", "logistic", "poisson", "gamma"));

// With one degree of freedom, Student's law is Cauchy's.
TEST(WaldTest, FollowsTheNormalLawOrStudents) {
  const Inference normal = WaldTest(3, 2, std::nullopt), cauchy = WaldTest(3, 2, 1);
  EXPECT_DOUBLE_EQ(normal.statistic, 1.5);
  EXPECT_NEAR(normal.p_value, std::erfc(1.5 / std::sqrt(2)), 1e-15);
  EXPECT_NEAR(std::erf((normal.upper - 3) / 2 / std::sqrt(2)), 0.95, 1e-15);
  EXPECT_NEAR(cauchy.p_value, 1 - 2 * std::atan(1.5) / std::numbers::pi, 1e-15);
  EXPECT_NEAR(cauchy.lower, 3 - 2 * std::tan(0.475 * std::numbers::pi), 1e-12);
}

}  // namespace
}  // namespace cofit
