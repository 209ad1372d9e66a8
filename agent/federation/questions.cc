#include "agent/federation/questions.h"

#include <fmt/core.h>

#include "agent/design/inputs.h"
#include "agent/plan/member.h"

namespace cofit {
namespace {

std::string InWords(std::vector<std::string> names) {
  std::set<std::string> seen;
  std::erase_if(names, [&](const std::string& name) { return !seen.insert(name).second; });
  if (names.size() < 2) return ListOf(names);
  return ListOf(std::span(names).first(names.size() - 1), names.size()) + " and " + names.back();
}

// The columns on the left of the formula, and those on the right.
std::pair<std::string, std::string> SidesOf(const Located& text) {
  const absl::StatusOr<Formula> formula = ParseFormula(text);
  const absl::StatusOr<ModelTerms> terms =
      formula.ok() ? ExpandTerms(*formula, {}) : formula.status();
  if (!terms.ok()) return {text.text, ""};
  std::vector<std::string> left, right;
  CollectNames(terms->response, left);
  for (const auto& nodes : {terms->variables, terms->offsets}) {
    for (const FormulaNode& node : nodes) CollectNames(node, right);
  }
  if (terms->has_dot) right.emplace_back("EVERY OTHER COLUMN of your table");
  return {InWords(left), InWords(right)};
}

std::string ModelInWords(const ModelSettings& model) {
  const std::string title = AnalysisOf(Study{.model = model})->labels().title;
  if (!model.is_regression()) return "The best values of " + InWords(model.variables) + ".";
  const auto [left, right] = SidesOf(model.formula);
  std::string words = right.empty() ? fmt::format("The typical value of {} ({}).", left, title)
                                    : fmt::format("How {} depends on {} ({}).", left, right, title);
  for (const std::string& weight : {model.weights, model.frequencies}) {
    if (!weight.empty()) words += " Rows are weighted by " + weight + ".";
  }
  if (!model.cluster.empty()) words += " Rows are grouped by " + model.cluster + ".";
  return words;
}

std::string AnalysisInWords(const Study& study, const AnalysisSettings& analysis) {
  switch (analysis.kind) {
    case AnalysisKind::kDescribe:
      return fmt::format("Averages, spreads and counts of {}{}.", InWords(analysis.columns),
                         analysis.by.empty() ? "" : ", for each " + analysis.by);
    case AnalysisKind::kCurves: {
      const std::string groups = SidesOf(analysis.model.formula).second;
      return fmt::format("How many are still free of the event at {} points in time{}.",
                         analysis.times.size(), groups.empty() ? "" : ", for each " + groups);
    }
    case AnalysisKind::kCompare:
      return fmt::format("Which of the models {} fits better.", InWords(analysis.models));
    case AnalysisKind::kValidate:
      return fmt::format("How well the model {} predicts.", analysis.models[0]);
    case AnalysisKind::kModel:
      break;
  }
  return ModelInWords(study.ModelOf(analysis));
}

std::string SubsetInWords(const ModelSettings& model) {
  return model.subsets.empty() ? "" : " Only the rows where " + SubsetText(model) + ".";
}

}  // namespace

std::vector<std::string> QuestionsInWords(const Study& study) {
  if (study.analyses.empty()) return {ModelInWords(study.model) + SubsetInWords(study.model)};
  std::vector<std::string> questions;
  for (const AnalysisSettings& analysis : study.analyses) {
    questions.push_back(analysis.name + ": " + AnalysisInWords(study, analysis) +
                        SubsetInWords(study.ModelOf(analysis)));
  }
  return questions;
}

}  // namespace cofit
