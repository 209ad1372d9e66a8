// What inference finds.
#ifndef COFIT_AGENT_MODEL_INFERENCE_STATISTICS_H_
#define COFIT_AGENT_MODEL_INFERENCE_STATISTICS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/linalg/linalg.h"

namespace cofit {

// Wald's test that a coefficient is zero, and its 95% interval.
struct Inference {
  double std_error = 0;
  double statistic = 0;
  double p_value = 0;
  double lower = 0;
  double upper = 0;
};

// A test that several coefficients are all zero. The statistic is on the scale of chi-squared.
struct JointTest {
  std::string term;
  double statistic = 0;
  int df = 0;
  double p_value = 0;
};

// As R gives them. Each is set only where it has a meaning.
struct FitStatistics {
  std::optional<double> deviance;
  std::optional<double> null_deviance;
  std::optional<double> log_likelihood;
  std::optional<double> aic;
  std::optional<double> r_squared;
  std::optional<double> dispersion;
  std::optional<int64_t> residual_df;
  std::optional<double> theta, theta_error;  // The second only if theta was estimated.
  std::optional<int64_t> events, clusters;
  std::optional<double> concordance;
  std::optional<JointTest> proportional_hazards;
  std::vector<JointTest> hazards_by_term;
  bool least_squares = false;  // The dispersion is the variance of the residuals.
};

// Weighted means over one site's rows, at the estimates.
struct OwnFit {
  double mean_loss = 0;
  bool predicts = true;  // If not, the rest have no meaning.
  double mean_response = 0;
  double mean_prediction = 0;
  double root_mean_squared_error = 0;
  bool fitted = false;  // If not, the site has no model's fit to show.
};

struct EstimatedCovariance {
  Matrix covariance;  // Empty if there is none.
  std::string why_none;
  // With a bandwidth that the study gives: about how many standard errors each estimate lies from
  // that of the loss unsmoothed.
  std::vector<double> biases;
  bool t_statistics = false;  // Student's t on the residual degrees of freedom, and not normal.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_STATISTICS_H_
