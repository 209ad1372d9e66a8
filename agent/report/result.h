// The one record of a run, from which the table and the JSON are made. Every member has the same.
#ifndef COFIT_AGENT_REPORT_RESULT_H_
#define COFIT_AGENT_REPORT_RESULT_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "common/study.h"

namespace cofit {

enum class Ending { kConverged, kIterationLimit, kInfeasible, kSeparated, kCollinear, kDiverged };

std::string Name(Ending ending);

// Wald's test that a coefficient is zero, and its 95% interval.
struct Inference {
  double std_error = 0;
  double statistic = 0;
  double p_value = 0;
  double lower = 0;
  double upper = 0;
};

struct Coefficient {
  std::string term;
  double estimate = 0;
  std::optional<Inference> inference;  // For all coefficients or for none.
};

// As R's glm gives them. Each is set only where it has a meaning.
struct FitStatistics {
  std::optional<double> deviance;
  std::optional<double> null_deviance;
  std::optional<double> aic;
  std::optional<double> r_squared;
  std::optional<double> dispersion;
  std::optional<int64_t> residual_df;
};

// How far a method was from its answer after some iterations. What is measured depends on the
// method; it falls towards 0.
struct Convergence {
  std::string measure;
  std::vector<std::pair<int64_t, double>> points;
};

// What only one site learns from a run. It is never sent.
struct SiteSummary {
  std::string name;
  int64_t rows = 0;
  std::map<std::string, int64_t> dropped_by_reason;
  std::vector<std::string> binding;  // Its constraints that hold the answer in place.
  std::vector<std::string> slack;    // The rest.
  // Weighted means over its own rows, at the estimates.
  double mean_loss = 0;
  double mean_response = 0;
  double mean_prediction = 0;
  double root_mean_squared_error = 0;
};

struct Result {
  Study study;  // With the values that were chosen from the data filled in.
  Ending ending = Ending::kIterationLimit;
  absl::Status verdict;  // Why there is no trustworthy answer, if so.
  int64_t iterations = 0;
  int64_t rounds = 0;
  int64_t rows = 0;
  double objective = 0;
  double disagreement = 0;
  double violation = 0;
  std::vector<Coefficient> coefficients;  // Empty if the run ended with no estimates.
  bool t_statistics = false;              // Student's t on residual_df, rather than normal.
  std::string no_inference;               // Why a regression has no standard errors, if so.
  FitStatistics statistics;
  Convergence convergence;
  SiteSummary site;  // The one part that differs between members; set if there are estimates.
};

std::string ToJson(const Result& result);
std::string ToTable(const Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_RESULT_H_
