// The one record of a run, from which the table and the JSON are made. Every member has the same.
#ifndef COFIT_AGENT_REPORT_RESULT_H_
#define COFIT_AGENT_REPORT_RESULT_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/study.h"

namespace cofit {

enum class Ending { kConverged, kIterationLimit, kInfeasible, kSeparated, kCollinear, kDiverged };

std::string Name(Ending ending);

struct Coefficient {
  std::string term;
  double estimate = 0;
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
};

std::string ToJson(const Result& result);
std::string ToTable(const Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_RESULT_H_
