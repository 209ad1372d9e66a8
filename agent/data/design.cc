#include "agent/data/design.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "agent/data/cells.h"
#include "agent/data/frame.h"
#include "agent/data/model.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

// Decides which rows a fit uses, and gathers them in blocks.
class DesignBuilder {
 public:
  DesignBuilder(const ModelSettings& model, const TableSettings& settings, const Table& table)
      : model_(model), table_(table), frame_(table, settings, model.levels), input_{table.path()} {}

  absl::Status Bind() {
    ASSIGN_OR_RETURN(const ModelTerms terms, TermsFor(model_, table_));
    ASSIGN_OR_RETURN(response_, CompileResponse(model_, terms));
    ASSIGN_OR_RETURN(predictors_, CodeTerms(terms, model_.levels));
    for (const std::string& name : UsedColumns(terms)) {
      ASSIGN_OR_RETURN(slots_[name], frame_.Bind(name));
    }
    if (!model_.weights.empty()) {
      ASSIGN_OR_RETURN(weights_, frame_.Bind(model_.weights));
    }
    // A slip in ". - id" would otherwise leave the column in the model.
    for (const std::string& name : terms.removed) RETURN_IF_ERROR(table_.Find(name).status());
    for (const Variable& variable : predictors_.variables) {
      if (variable.type != Variable::Type::kCategory) continue;
      level_rows_[variable.columns[0]].resize(variable.labels.size());
    }
    cells_ = CellCounter(predictors_, response_);
    const auto computed = [](const Variable& v) { return v.computation.column.empty(); };
    design_.computed = computed(response_) ||
                       std::ranges::any_of(predictors_.variables, computed) ||
                       !predictors_.offsets.empty();
    design_.response = response_.name;
    design_.terms = predictors_.Names();
    design_.intercept = terms.intercept;
    design_.terms_from_table = terms.has_dot;
    return absl::OkStatus();
  }

  absl::Status AddRow(std::span<const std::string_view> cells, int64_t line) {
    ASSIGN_OR_RETURN(const std::string* missing, frame_.Stage(cells, line));
    if (missing != nullptr) return Drop("missing " + *missing);
    const double weight = weights_ ? frame_.Staged(*weights_) : 1;
    if (weight == 0) return Drop("zero weight");
    if (weight < 0) return frame_.CellError(*weights_, cells, line, kNegativeWeight);
    frame_.Keep();
    input_.lines.push_back(line);
    return frame_.rows() == kBlockRows ? CloseBlock() : absl::OkStatus();
  }

  absl::StatusOr<Design> Finish() {
    RETURN_IF_ERROR(frame_.CheckLastRow());
    if (frame_.rows() > 0) RETURN_IF_ERROR(CloseBlock());
    if (design_.rows == 0) return NoRows();
    for (const auto& [column, rows] : level_rows_) {
      const std::vector<std::string>& labels = model_.levels.at(column);
      for (size_t k = 0; k < rows.size(); ++k)
        design_.levels.push_back({column, labels[k], rows[k]});
    }
    design_.cells = cells_.Counts();
    return std::move(design_);
  }

 private:
  absl::Status Drop(const std::string& reason) {
    ++design_.dropped;
    ++design_.dropped_by_reason[reason];
    return absl::OkStatus();
  }

  absl::Status CloseBlock() {
    for (const auto& [name, slot] : slots_) input_.values[name] = frame_.Values(slot);
    RowBlock& block = design_.blocks.emplace_back();
    block.rows = frame_.rows();
    block.y = response_.Evaluate(input_.values, block.rows);
    for (int i = 0; i < block.rows; ++i) {
      RETURN_IF_ERROR(CheckResponse(model_.loss, response_, block.y[i], input_, i));
    }
    ASSIGN_OR_RETURN(PredictorValues values, EvaluatePredictors(predictors_, input_));
    cells_.Add(values.variables, block.y);
    block.x = std::move(values.x);
    block.offset = std::move(values.offset);
    if (weights_) block.weight = frame_.Values(*weights_);
    for (auto& [column, rows] : level_rows_) {
      for (const double level : input_.values[column]) ++rows[static_cast<size_t>(level)];
    }
    design_.rows += block.rows;
    frame_.Clear();
    input_.lines.clear();
    return absl::OkStatus();
  }

  absl::Status NoRows() const {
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

  const ModelSettings& model_;
  const Table& table_;
  Frame frame_;
  InputBlock input_;
  Variable response_;
  Predictors predictors_;
  std::map<std::string, int> slots_;
  std::optional<int> weights_;
  std::map<std::string, std::vector<int64_t>> level_rows_;
  CellCounter cells_;
  Design design_;
};

}  // namespace

absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& table) {
  ASSIGN_OR_RETURN(Table source, OpenTable(model, table));
  DesignBuilder builder(model, table, source);
  RETURN_IF_ERROR(builder.Bind());
  RETURN_IF_ERROR(
      VisitRows(source, [&](auto cells, int64_t line) { return builder.AddRow(cells, line); }));
  return builder.Finish();
}

}  // namespace cofit
