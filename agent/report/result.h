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
#include "agent/model/inference/statistics.h"
#include "agent/report/findings.h"
#include "common/study.h"

namespace cofit {

enum class Ending {
  kConverged,
  kIterationLimit,
  kInfeasible,
  kSeparated,
  kCollinear,
  kDiverged,
  kNoEstimate,
  kRefused,     // One of several analyses, by a policy during the run.
  kIncomplete,  // A study, of which some analyses have no answer.
};

std::string Name(Ending ending);

// What a report calls things.
struct Labels {
  std::string title;          // "linear regression"
  std::string term = "term";  // What a coefficient belongs to.
  std::string ratio = "";     // What e^estimate is a ratio of, such as "odds"; empty if of nothing.
  bool only_slopes_have_ratios = false;
};

struct Coefficient {
  std::string term;
  double estimate = 0;
  std::optional<Inference> inference;  // For all coefficients or for none.
  std::string formula_term;            // That of the formula which it is a slope of, if any.
};

// The mean deviance of the rows, each at the fit that left its fold out.
struct CrossValidation {
  int folds = 0;
  std::vector<double> lambdas, deviances;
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
  std::vector<std::string> binding;   // Its constraints that hold the answer in place.
  std::vector<std::string> violated;  // Those that the estimates lie well outside.
  std::vector<std::string> slack;     // The rest.
  OwnFit fit;
  std::vector<std::string> warnings;  // Of its own values.
  std::vector<SiteSummary> analyses;  // In a study of several, under their names.
};

// What one of several analyses has found.
struct Finding {
  std::string json;  // Its entry in result.json. Empty until it has finished.
  SiteSummary site;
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
  Matrix covariance;                      // Of the coefficients, if they have standard errors.
  std::vector<JointTest> term_tests;
  std::vector<std::string> aliased;  // The terms that were left out.
  std::optional<CrossValidation> cross_validation;
  FitStatistics statistics;
  std::vector<std::string> warnings;  // Each says what to do.
  std::optional<Validation> validation;
  // Of a study of several analyses.
  std::vector<Finding> findings;
  RowFlow flow;
  std::string digest;
  Labels labels;
  Convergence convergence;
  SiteSummary site;  // The one part that differs between members; set if there are estimates.
};

inline bool HasRatio(const Result& result, const Coefficient& row) {
  return !result.labels.ratio.empty() &&
         !(result.labels.only_slopes_have_ratios && row.formula_term.empty());
}

std::string ToJson(const Result& result);
std::string ToTable(const Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_RESULT_H_
