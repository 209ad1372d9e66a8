#include "agent/data/design.h"

#include <optional>
#include <string_view>
#include <utility>

#include "agent/data/expected_columns.h"
#include "agent/data/formula/syntax.h"
#include "agent/data/formula/terms.h"
#include "agent/data/frame.h"
#include "agent/data/table/table.h"
#include "common/error.h"
#include "common/text.h"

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

absl::Status CheckRoles(const ModelSettings& model, const std::string& response) {
  if (model.levels.contains(model.weights)) {
    return BadInput("{}: the weights {} have levels, but must be numbers. Remove the levels.",
                    model.formula.where, Quoted(model.weights));
  }
  const auto labels = model.levels.find(response);
  if (labels != model.levels.end() &&
      (model.loss != LossKind::kLogistic || labels->second.size() != 2)) {
    return BadInput(
        "{}: the response {} has levels. Give it exactly two and set loss = \"logistic\", or "
        "remove them.",
        model.formula.where, Quoted(response));
  }
  return absl::OkStatus();
}

// Decides which rows a fit uses, and gathers them in blocks.
class DesignBuilder {
 public:
  DesignBuilder(const ModelSettings& model, const TableSettings& settings, const Table& table)
      : model_(model), table_(table), frame_(table, settings, model.levels) {}

  absl::Status Bind(const Formula& formula) {
    std::vector<std::string> candidates = table_.columns();
    std::erase(candidates, model_.weights);
    ASSIGN_OR_RETURN(const ModelTerms terms, ExpandTerms(formula, candidates));
    RETURN_IF_ERROR(CheckRoles(model_, terms.response));
    ASSIGN_OR_RETURN(response_, frame_.Bind(terms.response));
    for (const std::string& name : terms.terms) RETURN_IF_ERROR(frame_.Bind(name).status());
    if (!model_.weights.empty()) {
      ASSIGN_OR_RETURN(weights_, frame_.Bind(model_.weights));
    }
    // A slip in ". - id" would otherwise leave the column in the model.
    for (const std::string& name : terms.removed) RETURN_IF_ERROR(table_.Find(name).status());
    columns_ = CodeTerms(terms, model_.levels);
    for (const CodedColumn& column : columns_) design_.terms.push_back(column.name);
    design_.intercept = terms.intercept;
    design_.terms_from_table = terms.has_dot;
    return absl::OkStatus();
  }

  absl::Status AddRow(std::span<const std::string_view> cells, int64_t line) {
    ASSIGN_OR_RETURN(const std::string* missing, frame_.Stage(cells, line));
    if (missing != nullptr) return Drop("missing " + *missing);
    const double weight = weights_ ? frame_.Staged(*weights_) : 1;
    if (weight == 0) return Drop("zero weight");
    if (weight < 0) {
      return frame_.CellError(*weights_, cells, line,
                              "but a weight cannot be negative. Use 0 to leave a row out");
    }
    const std::string_view fault = ResponseFault(model_.loss, frame_.Staged(response_));
    if (!fault.empty()) return frame_.CellError(response_, cells, line, fault);
    frame_.Keep();
    if (frame_.rows() == kBlockRows) CloseBlock();
    return absl::OkStatus();
  }

  absl::StatusOr<Design> Finish() {
    RETURN_IF_ERROR(frame_.CheckLastRow());
    if (frame_.rows() > 0) CloseBlock();
    if (design_.rows > 0) return std::move(design_);
    if (design_.dropped == 0) {
      return BadInput("{}: the table has no rows. Check that it was saved whole.", table_.path());
    }
    std::vector<std::string> reasons;
    for (const auto& [reason, rows] : design_.dropped_by_reason) {
      reasons.push_back(fmt::format("{}: {}", reason, rows));
    }
    return BadInput("{}: no usable row is left ({}). Fill in the values, or change the model.",
                    table_.path(), ListOf(reasons));
  }

 private:
  absl::Status Drop(const std::string& reason) {
    ++design_.dropped;
    ++design_.dropped_by_reason[reason];
    return absl::OkStatus();
  }

  void CloseBlock() {
    RowBlock& block = design_.blocks.emplace_back();
    block.rows = frame_.rows();
    block.x = frame_.Evaluate(columns_);
    block.y = frame_.Values(response_);
    if (weights_) block.weight = frame_.Values(*weights_);
    design_.rows += block.rows;
    frame_.Clear();
  }

  const ModelSettings& model_;
  const Table& table_;
  Frame frame_;
  std::vector<CodedColumn> columns_;
  int response_ = 0;
  std::optional<int> weights_;
  Design design_;
};

}  // namespace

absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& table) {
  ASSIGN_OR_RETURN(const Formula formula, ParseFormula(model.formula));
  ASSIGN_OR_RETURN(Table source, Table::Open(table, ExpectedColumns(formula, model)));
  DesignBuilder builder(model, table, source);
  RETURN_IF_ERROR(builder.Bind(formula));
  Chunk chunk;
  while (true) {
    ASSIGN_OR_RETURN(const bool more, source.Read(chunk));
    if (!more) return builder.Finish();
    RETURN_IF_ERROR(source.ForEachRow(
        chunk, [&](auto cells, int64_t line) { return builder.AddRow(cells, line); }));
  }
}

}  // namespace cofit
