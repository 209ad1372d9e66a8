// What the files of this folder share of result.json and site.json.
#ifndef COFIT_AGENT_REPORT_JSON_PARTS_H_
#define COFIT_AGENT_REPORT_JSON_PARTS_H_

#include <nlohmann/json.hpp>
#include <span>

#include "agent/report/result.h"

namespace cofit {

using Json = nlohmann::ordered_json;

inline std::string Dump(const Json& json, int indent = 2) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

inline constexpr std::pair<const char*, std::optional<double> FitStatistics::*> kMeasures[] = {
    {"deviance", &FitStatistics::deviance},
    {"null_deviance", &FitStatistics::null_deviance},
    {"log_likelihood", &FitStatistics::log_likelihood},
    {"aic", &FitStatistics::aic},
    {"r_squared", &FitStatistics::r_squared},
    {"dispersion", &FitStatistics::dispersion},
    {"theta", &FitStatistics::theta},
    {"theta_std_error", &FitStatistics::theta_error},
    {"concordance", &FitStatistics::concordance}};
inline constexpr std::pair<const char*, std::optional<int64_t> FitStatistics::*> kCounts[] = {
    {"residual_df", &FitStatistics::residual_df},
    {"events", &FitStatistics::events},
    {"clusters", &FitStatistics::clusters}};

// How that field starts in the text.
inline constexpr char kCovarianceKey[] = ",\n  \"covariance\": [";

Json TestJson(const JointTest& test);
// Adds all of a model's fields but its covariance.
void AddModelFields(const Result& result, Json& json);
Json ModelJson(const ModelSettings& model);
// The text of an object, with the result's covariance as its last field.
std::string WithCovariance(const Json& json, const Result& result);

Json SiteList(std::span<const SiteSummary> sites);
SiteSummary ParseSite(const Json& json);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_JSON_PARTS_H_
