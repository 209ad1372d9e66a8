#include "agent/federation/plain.h"

#include <fmt/core.h>

#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "agent/formula/terms.h"

namespace cofit {
namespace {

using Node = FormulaNode;

constexpr int kLargestPlainPower = 3;

bool IsSmallPower(const Node& node) {
  int power = 0;
  return node.kind == Node::Kind::kNumber && absl::SimpleAtoi(node.text, &power) && power >= 1 &&
         power <= kLargestPlainPower;
}

bool IsColumn(const Node& node) { return node.kind == Node::Kind::kName; }

bool CallsOnColumn(const Node& node, std::string_view function) {
  return node.Calls(function) && node.operands.size() == 1 && IsColumn(node.operands[0]);
}

// A constant is a threshold in disguise, as in log(x - 70.5), and so is a steep function.
bool IsPlainVariable(const Node& node) {
  const std::vector<Node>& operands = node.operands;
  if (IsColumn(node)) return true;
  for (const char* function : {"log", "log1p", "log2", "log10", "sqrt", "scale", "factor", "I"}) {
    if (CallsOnColumn(node, function)) return true;
  }
  if (node.Calls("Surv") || node.Calls("cbind") || node.Calls("strata"))
    return std::ranges::all_of(operands, IsColumn);
  if (node.Calls("offset")) return operands.size() == 1 && CallsOnColumn(operands[0], "log");
  if (node.Calls("poly"))
    return operands.size() == 2 && IsColumn(operands[0]) && IsSmallPower(operands[1]);
  if (!node.Calls("I") || operands.size() != 1) return false;
  const Node& power = operands[0];
  return power.kind == Node::Kind::kChain && power.operators == std::vector<std::string>{"^"} &&
         IsColumn(power.operands[0]) && IsSmallPower(power.operands[1]);
}

void JudgeFormula(const Located& text, std::set<std::string>& reasons) {
  const absl::StatusOr<Formula> formula = ParseFormula(text);
  const absl::StatusOr<ModelTerms> terms =
      formula.ok() ? ExpandTerms(*formula, {}) : formula.status();
  if (!terms.ok() || terms->has_dot)
    return void(reasons.insert("It does not name each column that it uses."));
  for (const auto& nodes : {{terms->response}, terms->variables, terms->offsets, terms->strata}) {
    for (const Node& node : nodes) {
      if (!IsPlainVariable(node))
        reasons.insert("It computes " + Spell(node) + ", which could single out a few rows.");
    }
  }
}

void JudgeModel(const ModelSettings& model, const Study& federation,
                std::set<std::string>& reasons) {
  if (!model.formula.text.empty()) JudgeFormula(model.formula, reasons);
  if (!model.is_regression())
    reasons.insert("It is a general problem, and not a model of a table.");
  if (!model.constraints.empty())
    reasons.insert("It has constraints, which could steer the fit towards a few rows.");
  const ModelSettings& agreed = federation.model;
  for (const Located& subset : model.subsets) {
    if (std::ranges::count(agreed.subsets, subset.text, &Located::text) == 0)
      reasons.insert("It uses only the rows where " + subset.text + ".");
  }
  for (const auto& [column, source] : model.derive) {
    if (!agreed.derive.contains(column))
      reasons.insert("It computes its own column " + column + ", as " + source.text + ".");
  }
  for (const auto& [column, ends] : model.ranges) {
    if (!agreed.ranges.contains(column))
      reasons.insert("It sets its own range for " + column +
                     ", and would fail if a row is outside.");
  }
}

void JudgeRisks(const Declaration& declaration, std::set<std::string>& reasons) {
  for (const Risk& risk : declaration.risks) reasons.insert(risk.warning + ".");
  for (const Declaration& part : declaration.parts) JudgeRisks(part, reasons);
}

}  // namespace

bool ShowsOneSite(const Declaration& declaration) {
  const auto unmasked = [](const Release& release) { return release.allowance.unmasked; };
  return std::ranges::any_of(declaration.releases, unmasked) ||
         (declaration.rows != nullptr && declaration.rows->uses_member) ||
         std::ranges::any_of(declaration.parts, ShowsOneSite);
}

bool HasOwnLevels(const Study& study, const Study& federation) {
  const auto has_own = [&](const ModelSettings& model) {
    return std::ranges::any_of(model.levels, [&](const auto& levels) {
      return !federation.model.levels.contains(levels.first);
    });
  };
  return has_own(study.model) ||
         std::ranges::any_of(study.analyses, has_own, &AnalysisSettings::model);
}

std::vector<std::string> WhyNotPlain(const Study& study, const Study& federation,
                                     const Declaration& declaration) {
  std::set<std::string> reasons;
  JudgeModel(study.model, federation, reasons);
  for (const AnalysisSettings& analysis : study.analyses)
    JudgeModel(analysis.model, federation, reasons);
  if (ShowsOneSite(declaration)) reasons.insert("It would show totals of this site alone.");
  JudgeRisks(declaration, reasons);
  return {reasons.begin(), reasons.end()};
}

std::map<std::string, std::string> ChoicesOf(const Study& study) {
  std::map<std::string, std::set<std::string>> all;
  const auto add_folds = [&](const CrossValidationSettings& folds) {
    if (folds.fold_column.empty()) all["number of folds"].insert(std::to_string(folds.folds));
  };
  if (study.model.cross_validation) add_folds(*study.model.cross_validation);
  for (const AnalysisSettings& analysis : study.analyses) {
    if (analysis.model.cross_validation) add_folds(*analysis.model.cross_validation);
    if (analysis.kind == AnalysisKind::kValidate) add_folds(analysis.folds);
    if (analysis.kind != AnalysisKind::kCurves) continue;
    std::string grid;
    for (const double time : analysis.times) grid += fmt::format("{} ", time);
    all["grid of times"].insert(fmt::format("{}in groups of {}", grid, analysis.censor_in_groups));
  }
  std::map<std::string, std::string> choices;
  for (const auto& [what, values] : all) choices[what] = absl::StrJoin(values, "; ");
  return choices;
}

}  // namespace cofit
