// An analysis's entry in result.json. That text is also what a checkpoint keeps of a finished
// analysis, and what the report is made from, so a restart cannot change either.
#ifndef COFIT_AGENT_REPORT_FINDING_JSON_H_
#define COFIT_AGENT_REPORT_FINDING_JSON_H_

#include <span>
#include <string>

#include "agent/report/result.h"

namespace cofit {

// Of a model, a validation, or any analysis that has failed.
std::string FindingJson(const AnalysisSettings& analysis, const Result& result);
std::string FindingJson(const AnalysisSettings& analysis, std::span<const GroupDescription> groups);
std::string FindingJson(const AnalysisSettings& analysis, const Comparison& comparison);
std::string FindingJson(const AnalysisSettings& analysis, const Curves& curves);

// Why the analysis has no answer; empty if it has one.
std::string FaultOf(const Finding& finding);
std::vector<std::string> WarningsOf(const Finding& finding);

// All that reports and comparisons use of a model that has an answer.
Result ModelResultOf(const Study& study, const AnalysisSettings& analysis, const Finding& finding);

// As a checkpoint's state. One that is not finished has no text.
std::vector<double> PackFindings(std::span<const Finding> findings);
std::vector<Finding> UnpackFindings(View state);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_FINDING_JSON_H_
