#include "agent/design/read.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "agent/design/variables.h"
#include "agent/family/losses.h"
#include "common/error.h"
#include "common/parallel.h"
#include "common/text.h"

namespace cofit {
namespace {

// Puts the terms in an order that depends on their names alone, if they come from the table. Gives
// each one's former place.
std::vector<int> SortTerms(const ModelTerms& terms, Predictors& predictors) {
  std::vector<int> places(predictors.columns.size());
  std::iota(places.begin(), places.end(), 0);
  if (!terms.has_dot) return places;
  const std::vector<CodedColumn> columns = predictors.columns;
  std::vector<std::string> keys;
  for (const CodedColumn& column : columns) keys.push_back(TermKey(column.name));
  std::stable_sort(places.begin() + terms.intercept, places.end(),
                   [&](int a, int b) { return keys[a] < keys[b]; });
  for (size_t j = 0; j < places.size(); ++j) predictors.columns[j] = columns[places[j]];
  return places;
}

// Cuts a scan's batches into blocks, on several threads. Where a block starts depends on the table
// alone.
class BlockMaker {
 public:
  BlockMaker(const ModelSettings& model, const TableScan& scan, Variable response, TermCoder coder,
             Design& design)
      : model_(model),
        scan_(scan),
        loss_(MakeLoss(model)),
        response_(std::move(response)),
        coder_(std::move(coder)),
        keeper_(coder_.predictors(), response_, design),
        rest_{scan.path()} {
    for (const Variable& variable : coder_.predictors().variables) {
      if (variable.type != Variable::Type::kCategory) continue;
      level_rows_[variable.columns[0]].resize(variable.labels.size());
    }
  }

  absl::Status Add(std::span<const Batch> batches) {
    size_t rows = rest_.rows();
    for (const Batch& batch : batches) rows += batch.rows();
    const size_t count = rows / kBlockRows, before = blocks_.size(), held = rest_.rows();
    blocks_.resize(before + count);
    // Each thread takes a run of blocks, so the first one with a fault has the first fault.
    std::vector<absl::Status> faults(std::min({count, batches.size(), size_t(Threads())}));
    ParallelFor(faults.size(), [&](size_t k) {
      InputBlock input = k == 0 ? rest_ : InputBlock{scan_.path()};
      const size_t end = count * (k + 1) / faults.size();
      for (size_t b = count * k / faults.size(); b < end && faults[k].ok(); ++b) {
        Gather(batches, held, b * kBlockRows, (b + 1) * kBlockRows, input);
        faults[k] = Make(input, blocks_[before + b]);
        input.Clear();
      }
    });
    for (const absl::Status& fault : faults) RETURN_IF_ERROR(fault);
    if (count > 0) rest_.Clear();
    Gather(batches, held, count * kBlockRows, rows, rest_);
    return batches.back().fault;
  }

  absl::Status Finish(Design& design) {
    if (rest_.rows() > 0) RETURN_IF_ERROR(Make(rest_, blocks_.emplace_back()));
    design.blocks = std::move(blocks_);
    for (const RowBlock& block : design.blocks) design.rows += block.rows;
    const absl::MutexLock lock(&mutex_);
    for (const auto& [column, rows] : level_rows_) {
      const std::vector<std::string>& labels = model_.levels.at(column);
      for (size_t k = 0; k < rows.size(); ++k)
        design.levels.push_back({column, labels[k], rows[k]});
    }
    return absl::OkStatus();
  }

 private:
  // Appends to `out` those of the rows `from` up to `to` that the batches hold. Their first row has
  // the number `first`.
  void Gather(std::span<const Batch> batches, size_t first, size_t from, size_t to,
              InputBlock& out) const {
    for (const Batch& batch : batches) {
      const size_t begin = std::max(from, first), end = std::min(to, first + batch.rows());
      if (begin < end) out.Append(scan_, batch, begin - first, end - first);
      first += batch.rows();
    }
  }

  absl::Status Make(const InputBlock& input, RowBlock& block) {
    block.y = response_.Evaluate(input.values, input.rows());
    for (int i = 0; i < input.rows(); ++i) {
      if (std::isfinite(block.y[i]) && loss_->ResponseFault(block.y[i]).empty()) continue;
      return CheckResponse(*loss_, response_, block.y[i], input, i);
    }
    if (!model_.weights.empty()) block.weight = input.values.at(model_.weights);
    ASSIGN_OR_RETURN(const TermCoder::Variables values, coder_.Code(input, block));
    keeper_.Keep(input, values, block);

    const absl::MutexLock lock(&mutex_);
    for (auto& [column, counts] : level_rows_) {
      for (const double level : input.values.at(column)) ++counts[static_cast<int>(level)];
    }
    return absl::OkStatus();
  }

  const ModelSettings& model_;
  const TableScan& scan_;
  const std::shared_ptr<const Loss> loss_;
  const Variable response_;
  const TermCoder coder_;
  const VariableKeeper keeper_;
  std::vector<RowBlock> blocks_;
  InputBlock rest_;  // Too few rows for a block.
  absl::Mutex mutex_;
  std::map<std::string, std::vector<int64_t>> level_rows_ ABSL_GUARDED_BY(mutex_);
};

absl::Status SelectColumns(const ModelSettings& model, const ModelTable& table, TableScan& scan) {
  for (const std::string& name : UsedColumns(table.terms))
    RETURN_IF_ERROR(scan.Select(name, model.levels).status());
  if (!model.weights.empty()) RETURN_IF_ERROR(scan.SelectWeights(model.weights).status());
  // A slip in ". - id" would otherwise leave the column in the model.
  for (const std::string& name : table.terms.removed)
    RETURN_IF_ERROR(table.source->names().Find(name).status());
  return absl::OkStatus();
}

absl::Status NoRows(const TableScan& scan) {
  if (scan.dropped_by_reason().empty()) {
    return BadInput("{}: the table has no rows. Check that it was saved whole.", scan.path());
  }
  std::vector<std::string> reasons;
  for (const auto& [reason, rows] : scan.dropped_by_reason())
    reasons.push_back(fmt::format("{}: {}", reason, rows));
  return BadInput("{}: no usable row is left ({}). Fill in the values, or change the model.",
                  scan.path(), ListOf(reasons));
}

}  // namespace

absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& settings,
                                  Storage storage, bool sketch) {
  ASSIGN_OR_RETURN(const ModelTable table, OpenModelTable(model, settings));
  ASSIGN_OR_RETURN(Variable response, CompileResponse(model, table.terms));
  ASSIGN_OR_RETURN(Predictors predictors, CodeTerms(table.terms, model.levels));
  TableScan scan(*table.source, {.refuse_bad_cells = true, .drop_incomplete = true});
  RETURN_IF_ERROR(SelectColumns(model, table, scan));

  Design design{.response = response.name,
                .intercept = table.terms.intercept,
                .terms_from_table = table.terms.has_dot,
                .places = SortTerms(table.terms, predictors)};
  design.terms = predictors.Names();
  for (const ColumnSpec& spec : scan.specs()) design.columns.push_back(spec.name);
  if (sketch) scan.Sketch();
  TermCoder coder(std::move(predictors), storage);
  design.layout = coder.layout();

  BlockMaker maker(model, scan, std::move(response), std::move(coder), design);
  for (auto batches = scan.Next(); !batches.empty(); batches = scan.Next())
    RETURN_IF_ERROR(maker.Add(batches));
  if (settings.totals != false) RETURN_IF_ERROR(scan.CheckLastRow());
  RETURN_IF_ERROR(maker.Finish(design));
  if (design.rows == 0) return NoRows(scan);
  design.dropped_by_reason = scan.dropped_by_reason();
  design.sketch = scan.sketch();
  return design;
}

}  // namespace cofit
