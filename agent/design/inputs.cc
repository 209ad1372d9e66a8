#include "agent/design/inputs.h"

#include <algorithm>
#include <cmath>

#include "agent/family/losses.h"
#include "agent/table/formats.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {

std::vector<std::string> NamedColumns(const ModelSettings& model) {
  const absl::StatusOr<Formula> formula = ParseFormula(model.formula);
  if (!formula.ok()) return {};
  std::vector<std::string> columns;
  if (const absl::StatusOr<ModelTerms> terms = ExpandTerms(*formula, {}); terms.ok())
    columns = UsedColumns(*terms);
  if (!model.weights.empty() && std::ranges::count(columns, model.weights) == 0)
    columns.push_back(model.weights);
  return columns;
}

absl::StatusOr<ModelTable> OpenModelTable(const ModelSettings& model, const TableSettings& table) {
  ASSIGN_OR_RETURN(const Formula formula, ParseFormula(model.formula));
  std::vector<std::string> expected;
  CollectNames(formula.response, expected);
  CollectNames(formula.predictors, expected);
  if (!model.weights.empty()) expected.push_back(model.weights);
  for (const auto& [name, labels] : model.levels) expected.push_back(name);

  ModelTable opened;
  ASSIGN_OR_RETURN(opened.source, OpenSource(table, expected));
  std::vector<std::string> columns = opened.source->names().all();
  std::erase(columns, model.weights);
  ASSIGN_OR_RETURN(opened.terms, ExpandTerms(formula, columns));
  return opened;
}

absl::StatusOr<Variable> CompileResponse(const ModelSettings& model, const ModelTerms& terms) {
  if (model.levels.contains(model.weights)) {
    return BadInput("{}: the weights {} have levels, but must be numbers. Remove the levels.",
                    terms.source.where, Quoted(model.weights));
  }
  ASSIGN_OR_RETURN(Variable response, CompileVariable(terms.source, terms.response, model.levels));
  if (response.type == Variable::Type::kCategory &&
      (!MakeLoss(model)->traits().takes_two_levels || response.labels.size() != 2)) {
    return BadInput(
        "{}: the response {} is categorical ({}). That takes exactly two levels and loss = "
        "\"logistic\"; with more, single one out: I({} == {}).",
        terms.source.where, Quoted(response.columns[0]), ListOf(response.labels),
        FormulaName(response.columns[0]), Quoted(response.labels.back()));
  }
  return response;
}

void InputBlock::Clear() {
  lines.clear();
  for (auto& [name, column] : values) column.clear();
}

void InputBlock::Append(const TableScan& scan, const Batch& batch, size_t from, size_t to) {
  lines.insert(lines.end(), batch.lines.data() + from, batch.lines.data() + to);
  for (size_t slot = 0; slot < batch.columns.size(); ++slot) {
    const ColumnSpec& spec = scan.specs()[slot];
    if (spec.type == ColumnSpec::Type::kText) continue;
    const double* read = batch.columns[slot].values.data();
    std::vector<double>& column = values[spec.name];
    column.insert(column.end(), read + from, read + to);
  }
}

absl::Status CheckFinite(const Variable& variable, double value, const InputBlock& block, int row) {
  if (std::isfinite(value)) return absl::OkStatus();
  std::vector<std::string> inputs;
  for (const std::string& column : variable.columns) {
    inputs.push_back(fmt::format("{} = {}", Quoted(column),
                                 ShownCell(fmt::format("{}", block.values.at(column)[row]))));
  }
  return BadInput(
      "{}:{}: {} is {}{}{}. Correct the row, or change the term: log needs a value above zero (or "
      "write log(x + 1)), sqrt one that is not negative, and a divisor must not be zero.",
      block.path, block.lines[row], variable.name, std::isnan(value) ? "undefined" : "infinite",
      inputs.empty() ? "" : " for ", ListOf(inputs));
}

absl::Status CheckResponse(const Loss& loss, const Variable& response, double value,
                           const InputBlock& block, int row) {
  if (!std::isfinite(value)) return CheckFinite(response, value, block, row);
  const std::string_view fault = loss.ResponseFault(value);
  if (fault.empty()) return absl::OkStatus();
  const std::string& column = response.computation.column;
  return BadInput("{}:{}: the response {} is {}, {}.", block.path, block.lines[row],
                  column.empty() ? response.name : Quoted(column),
                  ShownCell(fmt::format("{}", value)), fault);
}

}  // namespace cofit
