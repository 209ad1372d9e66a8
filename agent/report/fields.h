// A coefficient's numbers under the names that the JSON and the CSV share.
#ifndef COFIT_AGENT_REPORT_FIELDS_H_
#define COFIT_AGENT_REPORT_FIELDS_H_

#include <string>
#include <utility>
#include <vector>

#include "agent/report/result.h"

namespace cofit {

// The names are the same for every coefficient of a result.
std::vector<std::pair<std::string, double>> Fields(const Result& result, const Coefficient& row);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_FIELDS_H_
