#include "agent/design/inputs.h"

#include <algorithm>
#include <set>
#include <utility>

#include "agent/design/input_scan.h"
#include "agent/design/site_columns.h"
#include "agent/family/losses.h"
#include "common/error.h"

namespace cofit {
namespace {

std::vector<std::string> OtherColumns(const ModelSettings& model) {
  std::vector<std::string> names = {model.weights, model.frequencies, model.cluster};
  if (model.cross_validation) names.push_back(model.cross_validation->fold_column);
  std::erase(names, "");
  return names;
}

// Parses all but the terms, and gives the formula.
absl::StatusOr<Formula> ParseTexts(const ModelSettings& model, ParsedModel& parsed) {
  ASSIGN_OR_RETURN(Formula formula, ParseFormula(model.formula));
  ASSIGN_OR_RETURN(parsed.scope.derived, DerivedColumns::Parse(model.derive));
  const DerivedColumns& derived = parsed.scope.derived;
  RETURN_IF_ERROR(derived.Substitute(formula.source, formula.response));
  RETURN_IF_ERROR(derived.Substitute(formula.source, formula.predictors));
  for (const Located& subset : model.subsets) {
    ASSIGN_OR_RETURN(parsed.subsets.emplace_back(), ParseExpression(subset));
    RETURN_IF_ERROR(derived.Substitute(subset, parsed.subsets.back()));
  }
  parsed.terms.source = model.formula;
  for (const std::string& name : OtherColumns(model)) {
    ASSIGN_OR_RETURN(parsed.others.emplace_back(), parsed.Column(name));
  }
  for (const auto& [name, ends] : model.ranges) {
    ASSIGN_OR_RETURN(parsed.limited.emplace_back(), parsed.Column(name));
  }
  return formula;
}

void CollectOutsideFormula(const ParsedModel& model, std::vector<std::string>& names) {
  for (const FormulaNode& node : model.others) CollectNames(node, names);
  for (const FormulaNode& node : model.subsets) CollectNames(node, names);
  for (const FormulaNode& node : model.limited) CollectNames(node, names);
}

}  // namespace

absl::StatusOr<FormulaNode> ParsedModel::Column(const std::string& name) const {
  FormulaNode node{.text = name,
                   .origin = std::make_shared<const Located>(Located{name, terms.source.where})};
  RETURN_IF_ERROR(scope.derived.Substitute(terms.source, node));
  return node;
}

absl::StatusOr<ParsedModel> ParseModel(const ModelSettings& model, std::vector<std::string> columns,
                                       bool has_site) {
  ParsedModel parsed{.scope = {.levels = model.levels, .bases = model.bases}};
  ASSIGN_OR_RETURN(const Formula formula, ParseTexts(model, parsed));
  for (const std::string& name : OtherColumns(model)) std::erase(columns, name);
  for (const auto& [name, source] : model.derive) std::erase(columns, name);
  ASSIGN_OR_RETURN(parsed.terms, ExpandTerms(formula, columns));
  // Thresholds or a baseline hazard take the intercept's place, so as in R it cannot be removed.
  const Form form = LossTypeOf(model).form;
  parsed.terms.intercept |= form == Form::kOrdinal || form == Form::kCox;

  parsed.site_is_member = !has_site && !model.derive.contains(kSiteColumn);
  if (parsed.site_is_member && !model.sites.empty() && !model.levels.contains(kSiteColumn)) {
    SortLabels(parsed.scope.levels[kSiteColumn] = model.sites);
    parsed.scope.levels_from_members = true;
  }
  return parsed;
}

std::vector<std::string> NamedColumns(const ModelSettings& model) {
  const absl::StatusOr<ParsedModel> parsed = ParseModel(model);
  if (!parsed.ok()) return {};
  std::vector<std::string> columns = UsedColumns(parsed->terms);
  CollectOutsideFormula(*parsed, columns);
  std::set<std::string> seen = {kSiteColumn};
  std::erase_if(columns, [&](const std::string& name) { return !seen.insert(name).second; });
  return columns;
}

absl::Status AddExpectedColumns(const ModelSettings& model, std::vector<std::string>& expected) {
  ParsedModel parsed;
  ASSIGN_OR_RETURN(const Formula formula, ParseTexts(model, parsed));
  CollectNames(formula.response, expected);
  CollectNames(formula.predictors, expected);
  CollectOutsideFormula(parsed, expected);
  for (const auto& [name, labels] : model.levels) {
    if (!model.derive.contains(name)) expected.push_back(name);
  }

  return absl::OkStatus();
}

absl::StatusOr<ModelTable> OpenModelTable(const ModelSettings& model, const TableSettings& table) {
  std::vector<std::string> expected;
  RETURN_IF_ERROR(AddExpectedColumns(model, expected));
  ASSIGN_OR_RETURN(std::unique_ptr<ColumnSource> source, OpenSiteTable(table, expected));
  return ModelOn(model, std::move(source));
}

absl::StatusOr<ModelTable> ModelOn(const ModelSettings& model,
                                   std::unique_ptr<ColumnSource> source) {
  ModelTable opened{std::move(source)};
  ASSIGN_OR_RETURN(opened.model,
                   ParseModel(model, opened.source->names().all(), HasSiteColumn(*opened.source)));
  return opened;
}

absl::StatusOr<Variable> CompileSubset(const ParsedModel& model, const FormulaNode& subset) {
  ASSIGN_OR_RETURN(Variable condition,
                   CompileVariable(model.terms.source, subset, model.scope, Use::kChoice));
  if (condition.type == Variable::Type::kCondition) return condition;
  // A column may hold TRUE and FALSE.
  if (Bare(subset).kind != FormulaNode::Kind::kName)
    return FormulaError(model.terms.source, subset,
                        "a subset is a condition. Write it as in age > 60");
  const FormulaNode is_true{
      .kind = FormulaNode::Kind::kChain,
      .position = subset.position,
      .operands = {subset, {.kind = FormulaNode::Kind::kTruth, .text = "TRUE"}},
      .operators = {"=="},
      .origin = subset.origin};
  return CompileSubset(model, is_true);
}

}  // namespace cofit
