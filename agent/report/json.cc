#include <nlohmann/json.hpp>

#include "agent/report/result.h"
#include "common/error.h"

namespace cofit {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kFormat = 1;

Json ModelJson(const ModelSettings& model) {
  Json json;
  if (model.is_regression()) {
    json["formula"] = model.formula.text;
    json["loss"] = Name(model.loss);
    json["levels"] = model.levels;
    if (model.loss == LossKind::kQuantile) json["quantile"] = model.quantile;
    if (model.huber_delta) json["huber_delta"] = *model.huber_delta;
    if (!model.weights.empty()) json["weights"] = model.weights;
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

Json SettingsJson(const Study& study) {
  Json method;
  if (study.method.iterations) method["iterations"] = *study.method.iterations;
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
  return {{"model", ModelJson(study.model)}, {"method", method}, {"network", network}};
}

}  // namespace

std::string ToJson(const Result& result) {
  Json json;
  json["format"] = kFormat;
  json["study"] = result.study.name;
  json["status"] = Name(result.ending);
  if (!result.verdict.ok()) json["message"] = Message(result.verdict);
  json["method"] = Name(result.study.method.kind);
  json["iterations"] = result.iterations;
  json["rounds"] = result.rounds;
  json["rows"] = result.rows;
  if (!result.coefficients.empty()) {
    json["objective"] = result.objective;
    json["disagreement"] = result.disagreement;
    json["violation"] = result.violation;
  }
  json["coefficients"] = Json::array();
  for (const Coefficient& coefficient : result.coefficients) {
    json["coefficients"].push_back(
        {{"term", coefficient.term}, {"estimate", coefficient.estimate}});
  }
  json["members"] = result.study.MemberNames();
  json["settings"] = SettingsJson(result.study);
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace cofit
