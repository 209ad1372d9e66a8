// What the analyses of a study find, other than models. docs/studies.md describes each field.
#ifndef COFIT_AGENT_REPORT_FINDINGS_H_
#define COFIT_AGENT_REPORT_FINDINGS_H_

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "agent/model/inference/statistics.h"

namespace cofit {

// Over all sites. A site counts fewer rows than its policy allows as that many, but for those used.
struct RowFlow {
  int64_t outside_subset = 0, incomplete = 0, used = 0;
};

struct ColumnDescription {
  std::string name;
  int64_t missing = 0;
  std::optional<double> mean, sd;
  std::vector<double> quartiles;
  std::vector<std::pair<std::string, int64_t>> counts;  // Of a category.
};

struct GroupDescription {
  std::string name;
  int64_t rows = 0;
  std::vector<ColumnDescription> columns;
};

struct Comparison {
  std::string smaller, larger;
  double statistic = 0;
  int df = 0;
  std::optional<int64_t> residual_df;  // Set if the statistic is F.
  double p_value = 0;
};

// Each list has an entry for each time of the grid.
struct Curve {
  std::string name;
  std::vector<int64_t> at_risk, events;
  std::vector<double> survival, std_error, lower, upper;
};

struct Curves {
  std::vector<Curve> groups;
  std::optional<JointTest> log_rank;
};

struct Validation {
  struct Bin {
    double rows = 0, predicted = 0, observed = 0;
  };

  int folds = 0;
  int64_t rows = 0;
  std::optional<double> auc, brier, calibration_slope, rmse, r_squared;
  std::vector<Bin> calibration;
  std::vector<std::array<double, 2>> roc;  // The shares of false and of true positives.
};

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_FINDINGS_H_
