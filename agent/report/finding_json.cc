#include "agent/report/finding_json.h"

#include <cstring>

#include "agent/report/json_parts.h"
#include "common/check.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr int kStateFormat = 1;

Json Heading(const AnalysisSettings& analysis) {
  return {{"name", analysis.name}, {"kind", Name(analysis.kind)}, {"status", "done"}};
}

template <typename T>
void SetIfAny(Json& json, const char* key, const std::optional<T>& value) {
  if (value) json[key] = *value;
}

template <typename T>
void GetIfAny(const Json& json, const char* key, std::optional<T>& value) {
  if (json.contains(key) && json[key].is_number()) value = json[key].get<T>();
}

// A number that overflowed is null.
double NumberAt(const Json& json, const char* key) {
  return json.at(key).is_number() ? json[key].get<double>() : INFINITY;
}

JointTest ParseTest(const Json& json) {
  return {json.value("term", "all terms"), NumberAt(json, "statistic"), json.at("df"),
          NumberAt(json, "p_value")};
}

void AddValidation(const AnalysisSettings& analysis, const Validation& found, Json& json) {
  json["model"] = analysis.models[0];
  json["folds"] = found.folds;
  json["rows"] = found.rows;
  SetIfAny(json, "auc", found.auc);
  SetIfAny(json, "brier", found.brier);
  SetIfAny(json, "calibration_slope", found.calibration_slope);
  SetIfAny(json, "rmse", found.rmse);
  SetIfAny(json, "r_squared", found.r_squared);
  for (const auto& [rows, predicted, observed] : found.calibration)
    json["calibration"].push_back(
        {{"rows", rows}, {"predicted", predicted}, {"observed", observed}});
  for (const auto& [wrong, right] : found.roc) {
    json["roc"]["false_positive_rate"].push_back(wrong);
    json["roc"]["true_positive_rate"].push_back(right);
  }
}

FitStatistics ParseStatistics(const Json& json) {
  FitStatistics fit;
  for (const auto& [key, field] : kMeasures) GetIfAny(json, key, fit.*field);
  for (const auto& [key, field] : kCounts) GetIfAny(json, key, fit.*field);
  fit.least_squares = fit.r_squared.has_value();
  if (!json.contains("proportional_hazards")) return fit;
  fit.proportional_hazards = ParseTest(json["proportional_hazards"]);
  for (const Json& test : json["proportional_hazards"].at("terms"))
    fit.hazards_by_term.push_back(ParseTest(test));
  return fit;
}

}  // namespace

std::string FindingJson(const AnalysisSettings& analysis, const Result& result) {
  Json json = Heading(analysis);
  if (analysis.kind == AnalysisKind::kModel && !result.labels.title.empty()) {
    json["title"] = result.labels.title;
    if (!result.labels.ratio.empty()) json["ratio"] = result.labels.ratio;
    AddModelFields(result, json);
    for (size_t j = 0; j < result.coefficients.size(); ++j) {
      const std::string& term = result.coefficients[j].formula_term;
      if (!term.empty()) json["coefficients"][j]["formula_term"] = term;
    }
    json["settings"]["model"] = ModelJson(result.study.model);
    return WithCovariance(json, result);
  }
  if (result.validation) {
    AddValidation(analysis, *result.validation, json);
  } else {
    json["status"] = Name(result.ending);
    json["message"] = Message(result.verdict);
  }
  return Dump(json);
}

std::string FindingJson(const AnalysisSettings& analysis,
                        std::span<const GroupDescription> groups) {
  Json json = Heading(analysis);
  if (!analysis.by.empty()) json["by"] = analysis.by;
  for (const GroupDescription& group : groups) {
    Json& own = json["groups"].emplace_back(Json{{"name", group.name}, {"rows", group.rows}});
    for (const ColumnDescription& column : group.columns) {
      Json& entry =
          own["columns"].emplace_back(Json{{"name", column.name}, {"missing", column.missing}});
      SetIfAny(entry, "mean", column.mean);
      SetIfAny(entry, "sd", column.sd);
      if (!column.quartiles.empty()) entry["quartiles"] = column.quartiles;
      for (const auto& [label, rows] : column.counts) entry["counts"][label] = rows;
    }
  }
  return Dump(json);
}

std::string FindingJson(const AnalysisSettings& analysis, const Comparison& comparison) {
  Json json = Heading(analysis);
  json["models"] = Json::array({comparison.smaller, comparison.larger});
  json["test"] = comparison.residual_df ? "F" : "likelihood ratio";
  json["statistic"] = comparison.statistic;
  json["df"] = comparison.df;
  SetIfAny(json, "residual_df", comparison.residual_df);
  json["p_value"] = comparison.p_value;
  return Dump(json);
}

std::string FindingJson(const AnalysisSettings& analysis, const Curves& curves) {
  Json json = Heading(analysis);
  json["times"] = analysis.times;
  if (analysis.censor_in_groups > 1) json["censor_in_groups"] = analysis.censor_in_groups;
  for (const Curve& curve : curves.groups) {
    json["groups"].push_back({{"name", curve.name},
                              {"at_risk", curve.at_risk},
                              {"events", curve.events},
                              {"survival", curve.survival},
                              {"std_error", curve.std_error},
                              {"conf_low", curve.lower},
                              {"conf_high", curve.upper}});
  }
  if (curves.log_rank) (json["log_rank"] = TestJson(*curves.log_rank)).erase("term");
  return Dump(json);
}

namespace {

// Without a model's covariance, which is its last field and most of its text.
Json ParseBriefly(const Finding& finding) {
  const size_t end = finding.json.rfind(kCovarianceKey);
  return Json::parse(end == std::string::npos ? finding.json : finding.json.substr(0, end) + "}");
}

}  // namespace

std::string FaultOf(const Finding& finding) { return ParseBriefly(finding).value("message", ""); }

std::vector<std::string> WarningsOf(const Finding& finding) {
  return ParseBriefly(finding).value("warnings", std::vector<std::string>());
}

Result ModelResultOf(const Study& study, const AnalysisSettings& analysis, const Finding& finding) {
  const Json json = ParseBriefly(finding);
  Result result{Study{.model = study.ModelOf(analysis), .method = study.method}};
  const Json& chosen = json.at("settings").at("model");
  ModelSettings& model = result.study.model;
  model.lambda = chosen.at("lambda");
  model.errors = *ParseErrors(chosen.at("errors").get<std::string>());
  GetIfAny(chosen, "smoothing", model.smoothing);
  GetIfAny(chosen, "huber_delta", model.huber_delta);
  result.labels = {json.at("title"), "term", json.value("ratio", "")};
  result.rows = json.at("rows");
  result.objective = NumberAt(json, "objective");
  result.disagreement = NumberAt(json, "disagreement");
  result.violation = NumberAt(json, "violation");
  result.t_statistics = json.value("test", "") == "t";
  result.no_inference = json.value("no_inference", "");
  result.warnings = json.value("warnings", result.warnings);
  result.statistics = ParseStatistics(json);
  for (const Json& row : json.at("coefficients")) {
    Coefficient& own =
        result.coefficients.emplace_back(Coefficient{row.at("term"), NumberAt(row, "estimate")});
    own.formula_term = row.value("formula_term", "");
    result.labels.only_slopes_have_ratios |= !row.contains(result.labels.ratio + "_ratio");
    if (!row.contains("std_error")) continue;
    own.inference = {NumberAt(row, "std_error"), NumberAt(row, "statistic"),
                     NumberAt(row, "p_value"), NumberAt(row, "conf_low"),
                     NumberAt(row, "conf_high")};
  }
  for (const Json& test : json.value("term_tests", Json::array()))
    result.term_tests.push_back(ParseTest(test));
  if (json.contains("cross_validation")) {
    const Json& curve = json["cross_validation"];
    result.cross_validation = {curve.at("folds"), curve.at("lambda"), curve.at("deviance")};
  }
  return result;
}

// The first number is the length of a JSON text, whose bytes the others hold.
std::vector<double> PackFindings(std::span<const Finding> findings) {
  Json json = {{"format", kStateFormat}};
  for (const Finding& finding : findings)
    json["findings"].push_back(Json::array({finding.json, SiteList({&finding.site, 1})[0]}));
  const std::string text = Dump(json, -1);
  std::vector<double> state(2 + text.size() / sizeof(double));
  state[0] = static_cast<double>(text.size());
  std::memcpy(&state[1], text.data(), text.size());
  return state;
}

std::vector<Finding> UnpackFindings(View state) {
  COFIT_CHECK(state.size() > 1 && state[0] >= 0 && state[0] < state.subspan(1).size_bytes());
  const Json json = Json::parse(
      std::string(reinterpret_cast<const char*>(&state[1]), static_cast<size_t>(state[0])));
  COFIT_CHECK(json.at("format") == kStateFormat);
  std::vector<Finding> findings;
  for (const Json& entry : json.at("findings"))
    findings.push_back({entry.at(0), ParseSite(entry.at(1))});
  return findings;
}

}  // namespace cofit
