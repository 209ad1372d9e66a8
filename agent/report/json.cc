#include <charconv>
#include <limits>
#include <nlohmann/json.hpp>

#include "absl/strings/str_replace.h"
#include "agent/report/documents.h"
#include "agent/report/fields.h"
#include "agent/report/json_parts.h"
#include "common/error.h"

namespace cofit {

Json ModelJson(const ModelSettings& model) {
  Json json;
  if (model.is_regression()) {
    json["formula"] = model.formula.text;
    json["loss"] = model.loss;
    if (!model.link.empty()) json["link"] = model.link;
    json["levels"] = model.levels;
    for (const auto& [column, source] : model.derive) json["derive"][column] = source.text;
    if (!model.ranges.empty()) json["ranges"] = model.ranges;
    if (!model.subsets.empty()) json["subset"] = SubsetText(model);
    if (!model.bases.empty()) json["bases"] = model.bases;
    if (model.theta) json["theta"] = *model.theta;
    if (model.ties) json["ties"] = Name(*model.ties);
    if (model.quantile) json["quantile"] = *model.quantile;
    if (model.smoothing) json["smoothing"] = *model.smoothing;
    if (model.auto_smoothing) json["smoothing_by_row"] = true;
    if (model.huber_delta) json["huber_delta"] = *model.huber_delta;
    if (!model.weights.empty()) json["weights"] = model.weights;
    if (!model.frequencies.empty()) json["frequencies"] = model.frequencies;
    if (!model.cluster.empty()) json["cluster"] = model.cluster;
    if (model.drop_aliased) json["aliased"] = "drop";
    json["errors"] = Name(model.errors);
    json["lambda"] = model.lambda;
    json["alpha"] = model.alpha;
    json["standardize"] = model.standardize;
  } else {
    json["variables"] = model.variables;
  }
  json["constraints"] = Json::array();
  for (const Located& constraint : model.constraints)
    json["constraints"].push_back(constraint.text);
  return json;
}

Json TestJson(const JointTest& test) {
  return {{"term", test.term},
          {"statistic", test.statistic},
          {"df", test.df},
          {"p_value", test.p_value}};
}

namespace {

constexpr int kFormat = 1;
// Beyond this, it would be a hundred megabytes of text.
constexpr Index kMostCovarianceRows = 2000;

Json SettingsJson(const Study& study) {
  Json method;
  if (study.method.iterations) method["iterations"] = *study.method.iterations;
  if (study.method.tolerance) method["tolerance"] = *study.method.tolerance;
  if (study.method.step) method["step"] = *study.method.step;
  method["decay"] = study.method.decay;
  method["precondition"] = study.method.precondition;
  method["average"] = study.method.average;
  Json network;
  network["topology"] = Name(study.network.topology);
  if (study.network.topology == Topology::kRandom) {
    network["density"] = study.network.density;
    network["seed"] = study.network.seed;
  }
  for (const std::vector<NamedEdge>& graph : study.network.schedule) {
    Json& edges = network["schedule"].emplace_back(Json::array());
    for (const auto& [a, b] : graph) edges.push_back(Json::array({a, b}));
  }
  network["barrier_every"] = study.network.barrier_every;
  if (study.analyses.empty())
    return {{"model", ModelJson(study.model)}, {"method", method}, {"network", network}};
  Json data = {{"rows", study.common_rows ? "common" : "each"}};
  const Json shared = ModelJson(study.model);
  for (const char* key : {"levels", "derive", "ranges", "subset"}) {
    if (shared.contains(key)) data[key] = shared[key];
  }
  return {{"data", data}, {"method", method}, {"network", network}};
}

Json TestsJson(const std::vector<JointTest>& tests) {
  Json list = Json::array();
  for (const JointTest& test : tests) list.push_back(TestJson(test));
  return list;
}

// A row to a line, where the library would take a line for each number, and far longer.
void AppendCovariance(const Matrix& covariance, std::string& text) {
  text += kCovarianceKey;
  for (Index j = 0; j < covariance.cols(); ++j) {
    text += j == 0 ? "\n    [" : "],\n    [";
    for (Index i = 0; i < covariance.rows(); ++i) {
      std::array<char, 32> room = {',', ' '};
      text.append(room.data() + (i == 0 ? 2 : 0),
                  std::to_chars(room.data() + 2, room.data() + room.size(), covariance(i, j)).ptr);
    }
  }
  text += "]\n  ]";
}

void AddStatistics(const Result& result, Json& json) {
  const FitStatistics& fit = result.statistics;
  for (const auto& [key, field] : kMeasures) {
    if (fit.*field) json[key] = *(fit.*field);
  }
  for (const auto& [key, field] : kCounts) {
    if (fit.*field) json[key] = *(fit.*field);
  }
  if (fit.proportional_hazards) {
    Json& test = json["proportional_hazards"] = TestJson(*fit.proportional_hazards);
    test.erase("term");
    test["terms"] = TestsJson(fit.hazards_by_term);
  }
  if (result.coefficients[0].inference) json["test"] = result.t_statistics ? "t" : "z";
  if (!result.no_inference.empty()) json["no_inference"] = result.no_inference;
}

// All but its analyses.
void AddStudyFields(const Result& result, Json& json) {
  json["status"] = Name(result.ending);
  if (!result.verdict.ok()) json["message"] = Message(result.verdict);
  json["digest"] = result.digest;
  json["method"] = Name(result.study.method.kind);
  json["rounds"] = result.rounds;
  json["rows"] = result.rows;
  json["rows_outside_subset"] = result.flow.outside_subset;
  json["rows_incomplete"] = result.flow.incomplete;
}

Json ConvergenceJson(const Convergence& convergence) {
  Json json = {{"measure", convergence.measure}};
  for (const auto& [iteration, value] : convergence.points) {
    json["iterations"].push_back(iteration);
    json["values"].push_back(value);
  }
  return json;
}

constexpr std::pair<const char*, double OwnFit::*> kSiteMeans[] = {
    {"mean_response", &OwnFit::mean_response},
    {"mean_prediction", &OwnFit::mean_prediction},
    {"root_mean_squared_error", &OwnFit::root_mean_squared_error},
    {"mean_loss", &OwnFit::mean_loss}};

}  // namespace

Json SiteList(std::span<const SiteSummary> sites) {
  Json list = Json::array();
  for (const SiteSummary& site : sites) {
    Json& json = list.emplace_back();
    json["name"] = site.name;
    json["rows"] = site.rows;
    json["dropped"] = site.dropped_by_reason;
    json["binding"] = site.binding;
    json["not_binding"] = site.slack;
    json["violated"] = site.violated;
    if (!site.warnings.empty()) json["warnings"] = site.warnings;
    if (!site.analyses.empty()) json["analyses"] = SiteList(site.analyses);
    if (!site.fit.fitted) continue;
    for (const auto& [name, field] : kSiteMeans) {
      if (site.fit.predicts || field == &OwnFit::mean_loss) json[name] = site.fit.*field;
    }
  }
  return list;
}

SiteSummary ParseSite(const Json& json) {
  SiteSummary site;
  json.at("name").get_to(site.name);
  json.at("rows").get_to(site.rows);
  json.at("dropped").get_to(site.dropped_by_reason);
  json.at("binding").get_to(site.binding);
  json.at("not_binding").get_to(site.slack);
  json.at("violated").get_to(site.violated);
  site.warnings = json.value("warnings", site.warnings);
  for (const Json& analysis : json.value("analyses", Json::array()))
    site.analyses.push_back(ParseSite(analysis));
  site.fit.fitted = json.contains("mean_loss");
  for (const auto& [name, field] : kSiteMeans) {
    if (!json.contains(name)) {
      site.fit.predicts = false;
      continue;
    }
    const Json& value = json.at(name);
    site.fit.*field =
        value.is_null() ? std::numeric_limits<double>::infinity() : value.get<double>();
  }
  return site;
}

void AddModelFields(const Result& result, Json& json) {
  json["status"] = Name(result.ending);
  if (!result.verdict.ok()) json["message"] = Message(result.verdict);
  if (!result.warnings.empty()) json["warnings"] = result.warnings;
  json["method"] = Name(result.study.method.kind);
  json["iterations"] = result.iterations;
  json["rounds"] = result.rounds;
  json["rows"] = result.rows;
  if (!result.coefficients.empty()) {
    json["objective"] = result.objective;
    json["disagreement"] = result.disagreement;
    json["violation"] = result.violation;
    AddStatistics(result, json);
  }
  json["coefficients"] = Json::array();
  for (const Coefficient& coefficient : result.coefficients) {
    Json& row = json["coefficients"].emplace_back();
    row["term"] = coefficient.term;
    for (const auto& [name, value] : Fields(result, coefficient)) row[name] = value;
  }
  if (!result.aliased.empty()) json["aliased"] = result.aliased;
  if (result.covariance.size() > 0) json["term_tests"] = TestsJson(result.term_tests);
  if (const auto& curve = result.cross_validation)
    json["cross_validation"] = {
        {"folds", curve->folds}, {"lambda", curve->lambdas}, {"deviance", curve->deviances}};
  if (!result.convergence.points.empty()) json["convergence"] = ConvergenceJson(result.convergence);
}

std::string WithCovariance(const Json& json, const Result& result) {
  std::string text = Dump(json);
  if (result.covariance.size() == 0 || result.covariance.rows() > kMostCovarianceRows) return text;
  text.resize(text.rfind('\n'));
  AppendCovariance(result.covariance, text);
  text += "\n}";
  return text;
}

std::string ToJson(const Result& result) {
  Json json = {{"format", kFormat}, {"study", result.study.name}};
  if (result.findings.empty()) {
    AddModelFields(result, json);
  } else {
    AddStudyFields(result, json);
  }
  json["members"] = result.study.MemberNames();
  json["settings"] = SettingsJson(result.study);
  std::string text = WithCovariance(json, result);
  if (!result.findings.empty()) {
    text.resize(text.rfind('\n'));
    for (const Finding& finding : result.findings) {
      text += &finding == result.findings.data() ? ",\n  \"analyses\": [\n    " : ",\n    ";
      text += absl::StrReplaceAll(finding.json, {{"\n", "\n    "}});
    }
    text += "\n  ]\n}";
  }
  text += "\n";
  return text;
}

std::string SitesJson(std::span<const SiteSummary> sites) {
  return Dump({{"format", kFormat}, {"sites", SiteList(sites)}}) + "\n";
}

std::vector<SiteSummary> ParseSitesJson(const std::string& text) {
  try {
    const Json json = Json::parse(text);
    std::vector<SiteSummary> sites;
    for (const Json& site : json.at("sites")) sites.push_back(ParseSite(site));
    return sites;
  } catch (const Json::exception&) {
    return {};
  }
}

std::string Pack(const Documents& documents) {
  return Dump(Json::array({documents.json, documents.table, documents.csv, documents.page,
                           SiteList(documents.sites), documents.warnings, documents.files,
                           documents.partly_answered}),
              -1);
}

Documents Unpack(const std::string& packed) {
  try {
    const Json json = Json::parse(packed);
    const auto text = [&](int i) { return json.at(i).get<std::string>(); };
    Documents documents{text(0), text(1), text(2), text(3)};
    for (const Json& site : json.at(4)) documents.sites.push_back(ParseSite(site));
    json.at(5).get_to(documents.warnings);
    json.at(6).get_to(documents.files);
    json.at(7).get_to(documents.partly_answered);
    return documents;
  } catch (const Json::exception&) {
    return {};
  }
}

}  // namespace cofit
