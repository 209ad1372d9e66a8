#include "agent/predict/predict.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "agent/design/centred_rows.h"
#include "agent/design/coder.h"
#include "agent/design/site_columns.h"
#include "common/csv.h"
#include "common/error.h"

namespace cofit {
namespace {

std::vector<std::string> InputColumns(const Predictors& predictors) {
  std::vector<std::string> names;
  for (const std::vector<Variable>* variables : {&predictors.variables, &predictors.offsets}) {
    for (const Variable& variable : *variables) {
      names.insert(names.end(), variable.columns.begin(), variable.columns.end());
    }
  }
  return names;
}

std::string Header(const std::vector<std::string>& columns, const Outcome& outcome) {
  std::string header;
  for (const std::string& name : columns) header += CsvCell(name) + ",";
  for (std::string name : outcome.Headings()) {
    while (std::ranges::count(columns, name) > 0) name = fmt::format("new_{}", name);
    header += CsvCell(name) + ",";
  }
  header.back() = '\n';
  return header;
}

class Scorer {
 public:
  // The scan has the model's inputs, and from `first_text` on every column as text.
  Scorer(const FittedModel& model, const InputScan& inputs, size_t first_text)
      : model_(model),
        inputs_(inputs),
        scan_(inputs.table()),
        first_text_(first_text),
        coder_(model.predictors, Storage::kCodes),
        rows_(coder_.layout(), Vector::Zero(coder_.layout().terms())),
        blank_(std::string(model.outcome.Headings().size() - 1, ',') + "\n") {
    for (const Vector& set : model.outcome.sets()) sets_.push_back(rows_.Arrange(set));
  }

  absl::Status Score(const Batch& batch, Predictions& predictions) const {
    const std::vector<bool> complete = ScorableRows(batch);
    for (size_t first = 0; first < batch.rows(); first += kBlockRows) {
      const size_t end = std::min<size_t>(first + kBlockRows, batch.rows());
      InputBlock input{scan_.path()};
      for (size_t row = first; row < end; ++row) {
        if (complete[row]) inputs_.Append(batch, row, row + 1, input);
      }
      ASSIGN_OR_RETURN(const Matrix links, Links(input));
      Index next = 0;
      for (size_t row = first; row < end; ++row) {
        for (const Column& column : std::span(batch.columns).subspan(first_text_))
          predictions.csv += CsvCell(*column.Text(row)) + ",";
        predictions.unscored += !complete[row];
        ASSIGN_OR_RETURN(const std::string cells,
                         complete[row] ? Cells(links.row(next++), batch.lines[row]) : blank_);
        predictions.csv += cells;
      }
    }
    return batch.fault;
  }

 private:
  // A row outside the fit's subset is scored if it can be. It is no error if it cannot, since the
  // subset may be there to keep out log(0), or a label that is no level.
  std::vector<bool> ScorableRows(const Batch& batch) const {
    std::vector<bool> scorable = scan_.UsableRows(batch), outside = scan_.SubsetRows(batch);
    outside.flip();
    if (std::count(outside.begin(), outside.end(), true) == 0) return scorable;
    InputBlock input;
    inputs_.Append(batch, 0, batch.rows(), input);
    for (const auto* variables : {&model_.predictors.variables, &model_.predictors.offsets}) {
      for (const Variable& variable : *variables) {
        const std::vector<double> values = variable.Evaluate(input.values, input.rows());
        for (size_t row = 0; row < values.size(); ++row) {
          const auto lacks = [&](const Input& read) {
            return variable.sees_missing ? inputs_.IsStray(batch, read, row)
                                         : std::isnan(input.values.at(read.Id())[row]);
          };
          outside[row] = outside[row] && std::isfinite(values[row]) &&
                         std::ranges::none_of(variable.inputs, lacks);
        }
      }
    }
    for (size_t row = 0; row < outside.size(); ++row) scorable[row] = scorable[row] || outside[row];
    return scorable;
  }

  // With a column for each linear predictor.
  absl::StatusOr<Matrix> Links(const InputBlock& input) const {
    Matrix links(input.rows(), sets_.size());
    if (input.rows() == 0) return links;
    RowBlock block;
    RETURN_IF_ERROR(coder_.Code(input, block).status());
    for (Index k = 0; k < links.cols(); ++k) {
      Upcoming none;
      rows_.Predict(block, sets_[k], ColumnOf(links, k), none);
      if (!block.offset.empty()) links.col(k) += AsVector(block.offset);
    }
    return links;
  }

  absl::StatusOr<std::string> Cells(const Vector& links, int64_t line) const {
    if (const std::optional<std::string> cells = model_.outcome.Cells(links)) return *cells + "\n";
    return BadInput("{}:{}: the prediction is too large to be a number. Check the row's units.",
                    scan_.path(), line);
  }

  const FittedModel& model_;
  const InputScan& inputs_;
  const TableScan& scan_;
  size_t first_text_;
  TermCoder coder_;
  CentredRows rows_;
  std::string blank_;
  std::vector<CentredRows::Coefficients> sets_;
};

}  // namespace

absl::StatusOr<Predictions> Predict(const FittedModel& model, const TableSettings& settings) {
  const std::vector<std::string> names = InputColumns(model.predictors);
  ASSIGN_OR_RETURN(const std::unique_ptr<ColumnSource> source, OpenSiteTable(settings, names));
  if (settings.site.empty() && std::ranges::count(names, kSiteColumn) > 0 &&
      !HasSiteColumn(*source)) {
    return BadInput(
        "{}: the model has a term in `site`, but the table has no such column. Add one, or name a "
        "site file in place of the table.",
        settings.path);
  }
  InputScan inputs(*source, {.refuse_bad_cells = true}, model.levels, settings.site);
  for (const Variable& variable : model.predictors.variables)
    RETURN_IF_ERROR(inputs.Select(variable));
  for (const Variable& offset : model.predictors.offsets) RETURN_IF_ERROR(inputs.Select(offset));
  const auto is_there = [&](const std::string& name) { return source->names().Find(name).ok(); };
  for (const Variable& subset : model.subsets) {
    if (std::ranges::all_of(subset.columns, is_there)) RETURN_IF_ERROR(inputs.SelectSubset(subset));
  }
  TableScan& scan = inputs.table();
  const Scorer scorer(model, inputs, scan.specs().size());
  const std::vector<std::string>& columns = source->names().all();
  for (int place = 0; place < columns.size(); ++place) scan.SelectText(place);

  Predictions predictions{Header(columns, model.outcome)};
  for (auto batches = scan.Next(); !batches.empty(); batches = scan.Next()) {
    for (const Batch& batch : batches) RETURN_IF_ERROR(scorer.Score(batch, predictions));
  }
  return predictions;
}

}  // namespace cofit
