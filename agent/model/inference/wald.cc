#include "agent/model/inference/wald.h"

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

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

}  // namespace cofit
