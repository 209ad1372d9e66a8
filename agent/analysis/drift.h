// Tells a site where its own values are unlike the others', which often means other units. It needs
// only totals that the site has anyway.
#ifndef COFIT_AGENT_ANALYSIS_DRIFT_H_
#define COFIT_AGENT_ANALYSIS_DRIFT_H_

#include <string>
#include <vector>

#include "agent/model/setup/term_scales.h"

namespace cofit {

// With fewer, a site's mean and spread say too little.
inline constexpr int64_t kLeastRowsForDrift = 20;

struct ColumnMoments {
  double weight = 0, mean = 0, deviation = 0;
};

// Adds a warning if the site's moments are far from those of the rest of the pooled rows.
void WarnOfDrift(const std::string& name, ColumnMoments own, ColumnMoments pooled,
                 std::vector<std::string>& warnings);

// For each of a model's terms that is a number, and its response.
std::vector<std::string> DriftWarnings(const Design& design, const SetUp& set_up);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_DRIFT_H_
