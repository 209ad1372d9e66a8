// What inference finds.
#ifndef COFIT_AGENT_MODEL_INFERENCE_STATISTICS_H_
#define COFIT_AGENT_MODEL_INFERENCE_STATISTICS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cofit {

// Wald's test that a coefficient is zero, and its 95% interval.
struct Inference {
  double std_error = 0;
  double statistic = 0;
  double p_value = 0;
  double lower = 0;
  double upper = 0;
};

// As R's glm gives them. Each is set only where it has a meaning.
struct FitStatistics {
  std::optional<double> deviance;
  std::optional<double> null_deviance;
  std::optional<double> aic;
  std::optional<double> r_squared;
  std::optional<double> dispersion;
  std::optional<int64_t> residual_df;
  bool least_squares = false;  // The dispersion is the variance of the residuals.
};

// Weighted means over one site's rows, at the estimates.
struct OwnFit {
  double mean_loss = 0;
  double mean_response = 0;
  double mean_prediction = 0;
  double root_mean_squared_error = 0;
};

struct CoefficientTests {
  std::vector<Inference> tests;  // One for each term, or none.
  std::string why_none;
  // With a bandwidth that the study gives: about how many standard errors each estimate lies from
  // that of the loss unsmoothed.
  std::vector<double> biases;
  bool t_statistics = false;  // Student's t on the residual degrees of freedom, and not normal.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_STATISTICS_H_
