#include "agent/predict/fitted_model.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "agent/design/inputs.h"
#include "agent/family/losses.h"
#include "common/error.h"
#include "common/files.h"

namespace cofit {
namespace {

using Json = nlohmann::json;

constexpr int kReadableFormat = 1;
constexpr size_t kMostBytes = 256 << 20;
constexpr char kRemedy[] = "Give the result.json that `cofit fit --out` or `cofit agent` wrote.";

struct Saved : SavedCoefficients {
  std::string status;
  std::string loss;
  ModelSettings model;
  std::vector<std::string> warnings;
};

// The result itself, or the entry of one of its analyses.
absl::StatusOr<const Json*> FindModel(const std::string& path, const Json& json,
                                      const std::string& analysis) {
  if (!json.contains("analyses")) {
    if (analysis.empty()) return &json;
    return BadInput("{}: the study has just one model. Leave out --analysis.", path);
  }
  std::vector<std::string> names;
  for (const Json& entry : json["analyses"]) {
    if (entry.at("kind") != Name(AnalysisKind::kModel)) continue;
    if (names.emplace_back(entry.at("name")) == analysis) return &entry;
  }
  return BadInput("{}: name one of the study's models with --analysis.{} They are: {}.", path,
                  DidYouMean(analysis, names), ListOf(names));
}

// Throws Json::exception where a key is absent or has another type.
absl::StatusOr<Saved> Extract(const std::string& path, const Json& whole,
                              const std::string& analysis) {
  if (const double format = whole.at("format").get<double>(); format != kReadableFormat) {
    return BadInput(
        "{}: the result has format {}, but this cofit reads format {}. Use the version "
        "that wrote it.",
        path, format, kReadableFormat);
  }
  ASSIGN_OR_RETURN(const Json* found, FindModel(path, whole, analysis));
  const Json& json = *found;
  Saved saved;
  json.at("status").get_to(saved.status);
  // A run that was given iterations and no tolerance is done at its limit, and has no message.
  if (saved.status != "converged" &&
      (saved.status != "iteration_limit" || json.contains("message"))) {
    return NoAnswer(
        "{}: the fit ended as {}, so it has no estimates to trust. Mend the study and "
        "fit again.",
        path, Quoted(saved.status));
  }
  const Json& model = json.at("settings").at("model");
  if (model.contains("variables")) {
    return BadInput(
        "{}: this is the result of a general problem, which has no formula to score "
        "rows with. Give that of a regression.",
        path);
  }
  saved.warnings = json.value("warnings", saved.warnings);
  saved.model.formula = {model.at("formula").get<std::string>(), path};
  model.at("loss").get_to(saved.loss);
  model.at("levels").get_to(saved.model.levels);
  saved.model.link = model.value("link", "");
  if (model.contains("subset"))
    saved.model.subsets = {{model.at("subset").get<std::string>(), path}};
  saved.model.bases = model.value("bases", saved.model.bases);
  for (const auto& [name, text] : model.value("derive", std::map<std::string, std::string>()))
    saved.model.derive[name] = {text, path};
  saved.model.sites = whole.value("members", saved.model.sites);
  saved.aliased = json.value("aliased", saved.aliased);
  for (const Json& coefficient : json.at("coefficients")) {
    saved.terms.push_back(coefficient.at("term").get<std::string>());
    saved.estimates.push_back(coefficient.at("estimate").get<double>());
  }
  return saved;
}

absl::StatusOr<Saved> ReadSaved(const std::string& path, const std::string& analysis) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMostBytes));
  try {
    return Extract(path, Json::parse(text), analysis);
  } catch (const Json::parse_error& error) {
    return BadInput("{}: this is not JSON, or it is cut short (byte {}). {}", path, error.byte,
                    kRemedy);
  } catch (const Json::exception& error) {
    const std::string_view cause = error.what();
    return BadInput("{}: this is not a result of cofit ({}). {}", path,
                    cause.substr(cause.find(' ') + 1), kRemedy);
  }
}

absl::Status DoesNotFit(const std::string& path) {
  return BadInput("{}: the coefficients do not fit the formula and the levels. {}", path, kRemedy);
}

// The predictors of the coefficients, in their order. The aliased terms count as zero.
absl::StatusOr<Predictors> PredictorsOf(const std::string& path, const Saved& saved,
                                        const ParsedModel& parsed) {
  bool whole = !saved.terms.empty() && saved.terms.size() <= kMaxTerms + 1;
  for (const auto& [column, labels] : saved.model.levels) whole &= labels.size() >= 2;
  if (whole && !parsed.terms.has_dot) {
    ASSIGN_OR_RETURN(const Predictors expected, CodeTerms(parsed.terms, parsed.scope));
    std::vector<std::string> names = expected.Names();
    for (const std::string& name : saved.aliased) std::erase(names, name);
    whole = names == saved.terms;
  }
  if (!whole) return DoesNotFit(path);
  ASSIGN_OR_RETURN(Predictors predictors, DecodeTerms(saved.terms, parsed.terms, parsed.scope));
  for (const Variable& variable : predictors.variables) {
    if (variable.pooled)
      return BadInput("{}: the result lacks the `bases` of {}. {}", path, variable.pooled->name,
                      kRemedy);
  }
  return predictors;
}

}  // namespace

absl::StatusOr<FittedModel> ReadFittedModel(const std::string& path, const std::string& analysis) {
  ASSIGN_OR_RETURN(Saved saved, ReadSaved(path, analysis));
  absl::Status known = ChooseLoss(saved.loss, saved.model);
  if (known.ok() && !saved.model.link.empty())
    known = ChooseLink(std::string(saved.model.link), saved.model);
  if (!known.ok()) return BadInput("{}: {}", path, Message(known));
  // A `site` with no levels was a column of numbers if the terms fit that, and else the members.
  ASSIGN_OR_RETURN(ParsedModel parsed, ParseModel(saved.model, {}, /*has_site=*/true));
  ASSIGN_OR_RETURN(std::optional<Outcome> outcome, Outcome::From(saved.model, parsed, saved));
  if (!outcome) return DoesNotFit(path);
  absl::StatusOr<Predictors> predictors = PredictorsOf(path, saved, parsed);
  if (!predictors.ok()) {
    ASSIGN_OR_RETURN(parsed, ParseModel(saved.model));
    predictors = PredictorsOf(path, saved, parsed);
  }
  FittedModel model{
      .settings = saved.model, .levels = parsed.scope.levels, .outcome = *std::move(outcome)};
  ASSIGN_OR_RETURN(model.predictors, std::move(predictors));
  for (const FormulaNode& subset : parsed.subsets) {
    if (auto condition = CompileSubset(parsed, subset); condition.ok())
      model.subsets.push_back(*std::move(condition));
  }
  const ModelTerms& terms = parsed.terms;
  model.caveats = saved.warnings;
  if (terms.response.kind != FormulaNode::Kind::kName &&
      terms.response.kind != FormulaNode::Kind::kDerived && model.outcome.of_response()) {
    model.caveats.push_back(fmt::format("the predictions are of {}, and are not transformed back.",
                                        Spell(terms.response)));
  }
  return model;
}

}  // namespace cofit
