#include "agent/predict/predict.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "agent/design/centred_rows.h"
#include "agent/design/coder.h"
#include "agent/table/formats.h"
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

std::string Header(const std::vector<std::string>& columns) {
  std::string header;
  for (const std::string& name : columns) header += CsvCell(name) + ",";
  const auto unused = [&](std::string name) {
    while (std::ranges::count(columns, name) > 0) name = fmt::format("new_{}", name);
    return name;
  };
  return header + unused("link") + "," + unused("prediction") + "\n";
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
        coefficients_(rows_.Arrange(AsVector(model.estimates))) {}

  absl::Status Score(const Batch& batch, Predictions& predictions) const {
    const std::vector<bool> complete = ScorableRows(batch);
    for (size_t first = 0; first < batch.rows(); first += kBlockRows) {
      const size_t end = std::min<size_t>(first + kBlockRows, batch.rows());
      InputBlock input{scan_.path()};
      for (size_t row = first; row < end; ++row) {
        if (complete[row]) inputs_.Append(batch, row, row + 1, input);
      }
      ASSIGN_OR_RETURN(const Vector links, Links(input));
      Index next = 0;
      for (size_t row = first; row < end; ++row) {
        for (const Column& column : std::span(batch.columns).subspan(first_text_))
          predictions.csv += CsvCell(*column.Text(row)) + ",";
        predictions.unscored += !complete[row];
        ASSIGN_OR_RETURN(const std::string cells,
                         complete[row] ? Cells(links[next++], batch.lines[row]) : ",\n");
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

  absl::StatusOr<Vector> Links(const InputBlock& input) const {
    Vector links(input.rows());
    if (input.rows() == 0) return links;
    RowBlock block;
    RETURN_IF_ERROR(coder_.Code(input, block).status());
    Upcoming none;
    rows_.Predict(block, coefficients_, links, none);
    if (!block.offset.empty()) links += AsVector(block.offset);
    return links;
  }

  absl::StatusOr<std::string> Cells(double link, int64_t line) const {
    const double mean = model_.loss->Mean(link);
    if (std::isfinite(link) && std::isfinite(mean)) return fmt::format("{},{}\n", link, mean);
    return BadInput("{}:{}: the prediction is too large to be a number. Check the row's units.",
                    scan_.path(), line);
  }

  const FittedModel& model_;
  const InputScan& inputs_;
  const TableScan& scan_;
  size_t first_text_;
  TermCoder coder_;
  CentredRows rows_;
  CentredRows::Coefficients coefficients_;
};

}  // namespace

absl::StatusOr<Predictions> Predict(const FittedModel& model, const TableSettings& settings) {
  const std::vector<std::string> names = InputColumns(model.predictors);
  ASSIGN_OR_RETURN(const std::unique_ptr<ColumnSource> source, OpenSource(settings, names));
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

  Predictions predictions{Header(columns)};
  for (auto batches = scan.Next(); !batches.empty(); batches = scan.Next()) {
    for (const Batch& batch : batches) RETURN_IF_ERROR(scorer.Score(batch, predictions));
  }
  return predictions;
}

}  // namespace cofit
