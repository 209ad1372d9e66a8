#include "agent/predict/fitted_model.h"

#include <nlohmann/json.hpp>

#include "agent/family/losses.h"
#include "common/error.h"
#include "common/files.h"

namespace cofit {
namespace {

using Json = nlohmann::json;

constexpr int kFormat = 1;
constexpr size_t kMostBytes = 256 << 20;
constexpr char kRemedy[] = "Give the result.json that `cofit fit --out` or `cofit agent` wrote.";

struct Saved {
  std::string status;
  std::string formula;
  std::string loss;
  Levels levels;
  std::vector<std::string> terms;
  std::vector<double> estimates;
  std::vector<std::string> warnings;
};

// Throws Json::exception where a key is absent or has another type.
absl::StatusOr<Saved> Extract(const std::string& path, const Json& json) {
  if (const double format = json.at("format").get<double>(); format != kFormat) {
    return BadInput(
        "{}: the result has format {}, but this cofit reads format {}. Use the version "
        "that wrote it.",
        path, format, kFormat);
  }
  Saved saved{json.at("status").get<std::string>()};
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
  model.at("formula").get_to(saved.formula);
  model.at("loss").get_to(saved.loss);
  model.at("levels").get_to(saved.levels);
  for (const Json& coefficient : json.at("coefficients")) {
    saved.terms.push_back(coefficient.at("term").get<std::string>());
    saved.estimates.push_back(coefficient.at("estimate").get<double>());
  }
  return saved;
}

absl::StatusOr<Saved> ReadSaved(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kMostBytes));
  try {
    return Extract(path, Json::parse(text));
  } catch (const Json::parse_error& error) {
    return BadInput("{}: this is not JSON, or it is cut short (byte {}). {}", path, error.byte,
                    kRemedy);
  } catch (const Json::exception& error) {
    const std::string_view cause = error.what();
    return BadInput("{}: this is not a result of cofit ({}). {}", path,
                    cause.substr(cause.find(' ') + 1), kRemedy);
  }
}

absl::Status CheckWhole(const std::string& path, const Saved& saved, const ModelTerms& terms) {
  bool whole = !saved.terms.empty() && saved.terms.size() <= kMaxTerms + 1;
  for (const auto& [column, labels] : saved.levels) whole &= labels.size() >= 2;
  if (whole && !terms.has_dot) {
    ASSIGN_OR_RETURN(const Predictors expected, CodeTerms(terms, saved.levels));
    whole = expected.Names() == saved.terms;
  }
  if (whole) return absl::OkStatus();
  return BadInput("{}: the coefficients do not fit the formula and the levels. {}", path, kRemedy);
}

}  // namespace

absl::StatusOr<FittedModel> ReadFittedModel(const std::string& path) {
  ASSIGN_OR_RETURN(const Saved saved, ReadSaved(path));
  ModelSettings settings;
  if (const absl::Status known = ChooseLoss(saved.loss, settings); !known.ok())
    return BadInput("{}: {}", path, Message(known));
  ASSIGN_OR_RETURN(const Formula formula, ParseFormula({saved.formula, path}));
  ASSIGN_OR_RETURN(const ModelTerms terms, ExpandTerms(formula, {}));
  RETURN_IF_ERROR(CheckWhole(path, saved, terms));
  FittedModel model{
      .loss = MakeLoss(settings), .levels = saved.levels, .estimates = saved.estimates};
  ASSIGN_OR_RETURN(model.predictors, DecodeTerms(saved.terms, terms, saved.levels));
  model.caveats = saved.warnings;
  if (terms.response.kind != FormulaNode::Kind::kName && !model.loss->traits().takes_two_levels) {
    model.caveats.push_back(fmt::format("the predictions are of {}, and are not transformed back.",
                                        Spell(terms.response)));
  }
  return model;
}

}  // namespace cofit
