#include "agent/model/inference/wald.h"

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <map>

namespace cofit {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

template <typename Law>
Inference Test(const Law& law, double estimate, double std_error) {
  const double statistic = estimate / std_error;
  const double margin = quantile(law, 0.975) * std_error;
  const double p_value = 2 * cdf(law, -std::min(std::abs(statistic), 1e100));
  return {std_error, statistic, p_value, estimate - margin, estimate + margin};
}

}  // namespace

Inference WaldTest(double estimate, double std_error, std::optional<int64_t> degrees) {
  if (!degrees)
    return Test(boost::math::normal_distribution<double, InDoubles>(), estimate, std_error);
  return Test(
      boost::math::students_t_distribution<double, InDoubles>(static_cast<double>(*degrees)),
      estimate, std_error);
}

double TailChance(double statistic, double df, std::optional<int64_t> degrees) {
  return degrees ? boost::math::ibeta(*degrees / 2.0, df / 2, *degrees / (*degrees + statistic),
                                      InDoubles())
                 : boost::math::gamma_q(df / 2, statistic / 2, InDoubles());
}

std::optional<JointTest> TestJointly(std::string term, const Vector& x, const Matrix& variance,
                                     std::optional<int64_t> degrees) {
  // With fewer clusters than entries, say, only rounding keeps the factor from failing.
  constexpr double kLeastPivot = 1e-13;
  const std::optional<Cholesky> factor = Factor(variance);
  if (!factor) return std::nullopt;
  for (Index j = 0; j < x.size(); ++j) {
    if (std::pow(factor->matrixLLT()(j, j), 2) < kLeastPivot * variance(j, j)) return std::nullopt;
  }
  const double statistic = std::clamp(x.dot(factor->solve(x)), 0.0, 1e200), df = x.size();
  return JointTest{std::move(term), statistic, static_cast<int>(df),
                   TailChance(statistic, df, degrees)};
}

std::vector<JointTest> TestEachTerm(std::span<const std::string> terms, const Vector& x,
                                    const Matrix& variance, std::optional<int64_t> degrees) {
  std::map<std::string, std::vector<int>> entries;
  for (int j = 0; j < terms.size(); ++j) entries[terms[j]].push_back(j);
  std::vector<JointTest> tests;
  for (int j = 0; j < terms.size(); ++j) {
    const std::vector<int>& own = entries[terms[j]];
    if (terms[j].empty() || own[0] != j) continue;
    if (auto test = TestJointly(terms[j], x(own), Submatrix(variance, own), degrees))
      tests.push_back(*std::move(test));
  }
  return tests;
}

}  // namespace cofit
