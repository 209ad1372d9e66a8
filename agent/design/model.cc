#include "agent/design/model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/design/expected_columns.h"
#include "common/error.h"

namespace cofit {
namespace {

// Why `y` is outside the loss's range; empty if it is inside.
std::string_view ResponseFault(LossKind loss, double y) {
  if (loss == LossKind::kLogistic && (y < 0 || y > 1)) {
    return "but a logistic response lies between 0 and 1. Correct the cell, or declare the "
           "column's two `levels` in the study";
  }
  if (loss == LossKind::kPoisson && y < 0) {
    return "but a poisson response cannot be negative. Correct the cell, or choose another loss";
  }
  if (loss == LossKind::kGamma && y <= 0) {
    return "but a gamma response must be positive. Correct the cell, or choose another loss";
  }
  return {};
}

// The first row whose value is not finite, or the number of rows.
int FirstNotFinite(std::span<const double> values) {
  const auto found = std::ranges::find_if(values, [](double x) { return !std::isfinite(x); });
  return static_cast<int>(found - values.begin());
}

absl::StatusOr<std::vector<double>> FiniteValues(const Variable& variable,
                                                 const InputBlock& block) {
  std::vector<double> values = variable.Evaluate(block.values, block.rows());
  if (!variable.computation.column.empty()) return values;
  const int row = FirstNotFinite(values);
  if (row < block.rows()) return CheckFinite(variable, values[row], block, row);
  return values;
}

absl::Status CheckOverflow(std::string_view name, std::span<const double> values,
                           const InputBlock& block) {
  const int row = FirstNotFinite(values);
  if (row == block.rows()) return absl::OkStatus();
  return BadInput("{}:{}: {} is too large to be a number. Correct the row, or use larger units.",
                  block.path, block.lines[row], name);
}

}  // namespace

absl::StatusOr<Table> OpenTable(const ModelSettings& settings, const TableSettings& table) {
  ASSIGN_OR_RETURN(const Formula formula, ParseFormula(settings.formula));
  return Table::Open(table, ExpectedColumns(formula, settings));
}

absl::Status VisitRows(Table& table, Table::RowVisitor visit) {
  Chunk chunk;
  while (true) {
    ASSIGN_OR_RETURN(const bool more, table.Read(chunk));
    if (!more) return absl::OkStatus();
    RETURN_IF_ERROR(table.ForEachRow(chunk, visit));
  }
}

absl::StatusOr<ModelTerms> TermsFor(const ModelSettings& settings, const Table& table) {
  ASSIGN_OR_RETURN(const Formula formula, ParseFormula(settings.formula));
  std::vector<std::string> columns = table.columns();
  std::erase(columns, settings.weights);
  return ExpandTerms(formula, columns);
}

absl::StatusOr<Variable> CompileResponse(const ModelSettings& settings, const ModelTerms& terms) {
  if (settings.levels.contains(settings.weights)) {
    return BadInput("{}: the weights {} have levels, but must be numbers. Remove the levels.",
                    terms.source.where, Quoted(settings.weights));
  }
  ASSIGN_OR_RETURN(Variable response,
                   CompileVariable(terms.source, terms.response, settings.levels));
  if (response.type == Variable::Type::kCategory &&
      (settings.loss != LossKind::kLogistic || response.labels.size() != 2)) {
    return BadInput(
        "{}: the response {} is categorical ({}). That takes exactly two levels and loss = "
        "\"logistic\"; with more, single one out: I({} == {}).",
        terms.source.where, Quoted(response.columns[0]), ListOf(response.labels),
        FormulaName(response.columns[0]), Quoted(response.labels.back()));
  }
  return response;
}

absl::Status CheckFinite(const Variable& variable, double value, const InputBlock& block, int row) {
  if (std::isfinite(value)) return absl::OkStatus();
  std::vector<std::string> inputs;
  for (const std::string& column : variable.columns) {
    inputs.push_back(fmt::format("{} = {}", Quoted(column), block.values.at(column)[row]));
  }
  return BadInput(
      "{}:{}: {} is {}{}{}. Correct the row, or change the term: log needs a value above zero (or "
      "write log(x + 1)), sqrt one that is not negative, and a divisor must not be zero.",
      block.path, block.lines[row], variable.name, std::isnan(value) ? "undefined" : "infinite",
      inputs.empty() ? "" : " for ", ListOf(inputs));
}

absl::Status CheckResponse(LossKind loss, const Variable& response, double value,
                           const InputBlock& block, int row) {
  if (!std::isfinite(value)) return CheckFinite(response, value, block, row);
  const std::string_view fault = ResponseFault(loss, value);
  if (fault.empty()) return absl::OkStatus();
  const std::string& column = response.computation.column;
  return BadInput("{}:{}: the response {} is {}, {}.", block.path, block.lines[row],
                  column.empty() ? response.name : Quoted(column), value, fault);
}

absl::Status CheckResponses(LossKind loss, const Variable& response, std::span<const double> values,
                            const InputBlock& block) {
  for (int i = 0; i < block.rows(); ++i) {
    if (std::isfinite(values[i]) && ResponseFault(loss, values[i]).empty()) continue;
    return CheckResponse(loss, response, values[i], block, i);
  }
  return absl::OkStatus();
}

absl::StatusOr<PredictorValues> EvaluatePredictors(const Predictors& predictors,
                                                   const InputBlock& block) {
  const int rows = block.rows();
  PredictorValues result;
  std::vector<std::vector<double>>& variables = result.variables;
  variables.reserve(predictors.variables.size());
  for (const Variable& variable : predictors.variables) {
    ASSIGN_OR_RETURN(variables.emplace_back(), FiniteValues(variable, block));
  }
  result.x.assign(predictors.columns.size() * rows, 1.0);
  double* out = result.x.data();
  for (const CodedColumn& column : predictors.columns) {
    for (const CodedColumn::Part& part : column.parts) {
      const double* values = variables[part.variable].data();
      if (part.level) {
        const double level = *part.level;
        for (int i = 0; i < rows; ++i) out[i] = values[i] == level ? out[i] : 0;
      } else {
        for (int i = 0; i < rows; ++i) out[i] *= values[i];
      }
    }
    if (column.parts.size() > 1)
      RETURN_IF_ERROR(CheckOverflow(column.name, {out, out + rows}, block));
    out += rows;
  }
  for (const Variable& offset : predictors.offsets) {
    ASSIGN_OR_RETURN(const std::vector<double> values, FiniteValues(offset, block));
    result.offset.resize(rows);
    for (int i = 0; i < rows; ++i) result.offset[i] += values[i];
    RETURN_IF_ERROR(CheckOverflow("the sum of the offsets", result.offset, block));
  }
  return result;
}

}  // namespace cofit
