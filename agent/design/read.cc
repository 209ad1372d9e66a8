#include "agent/design/read.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "agent/design/pending_bases.h"
#include "agent/design/row_values.h"
#include "agent/design/site_columns.h"
#include "agent/design/variables.h"
#include "agent/family/losses.h"
#include "common/error.h"
#include "common/log.h"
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
  BlockMaker(const InputScan& scan, std::vector<RowValue> values, TermCoder coder, bool keep_lines,
             Design& design)
      : scan_(scan),
        keep_lines_(keep_lines),
        values_(std::move(values)),
        coder_(std::move(coder)),
        keeper_(coder_.predictors(), values_, design),
        rest_{scan.table().path()} {
    const std::vector<Variable>& variables = coder_.predictors().variables;
    for (int v = 0; v < variables.size(); ++v) {
      if (variables[v].type != Variable::Type::kCategory) continue;
      const std::string& column = variables[v].computation.column;
      level_rows_[column.empty() ? variables[v].name : column] = {
          v, std::vector<int64_t>(variables[v].labels.size())};
    }
    for (const RowValue& value : values_) {
      if (value.field == RowValue::Field::kEvent && value.variable.type == Variable::Type::kNumber)
        event_name_ = value.variable.name;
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
      InputBlock input = k == 0 ? rest_ : InputBlock{rest_.path};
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
    for (const auto& [name, counts] : level_rows_) {
      const std::vector<std::string>& labels =
          coder_.predictors().variables[counts.variable].labels;
      for (size_t k = 0; k < labels.size(); ++k)
        design.levels.push_back({name, labels[k], counts.rows[k]});
    }
    return event_name_.empty() ? absl::OkStatus() : RecodeEvents(design);
  }

 private:
  struct LevelRows {
    int variable = 0;
    std::vector<int64_t> rows;
  };

  static constexpr int64_t kNoLine = std::numeric_limits<int64_t>::max();

  absl::Status RecodeEvents(Design& design) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const auto [zero, one, two] = first_event_lines_;
    if (zero != kNoLine && two != kNoLine) {
      return BadInput(
          "{}:{}: the event {} is {} here and {} in line {}, but events are 0 and 1, or else 1 and "
          "2. Name the value that counts, as in Surv(time, {} == 2).",
          rest_.path, two, event_name_, ShownCell("2"), ShownCell("0"), zero, event_name_);
    }
    design.event_codes = two != kNoLine    ? EventCodes::kOneAndTwo
                         : zero != kNoLine ? EventCodes::kZeroAndOne
                                           : EventCodes::kOnlyOnes;
    if (two == kNoLine) return absl::OkStatus();
    const size_t column = design.variables[design.event_variable].column;
    for (RowBlock& block : design.blocks) {
      for (int i = 0; i < block.rows; ++i)
        block.labels[column * block.rows + i] = static_cast<uint16_t>(--block.y[i]);
    }
    return absl::OkStatus();
  }

  // Appends to `out` those of the rows `from` up to `to` that the batches hold. Their first row has
  // the number `first`.
  void Gather(std::span<const Batch> batches, size_t first, size_t from, size_t to,
              InputBlock& out) const {
    for (const Batch& batch : batches) {
      const size_t begin = std::max(from, first), end = std::min(to, first + batch.rows());
      if (begin < end) scan_.Append(batch, begin - first, end - first, out);
      first += batch.rows();
    }
  }

  absl::Status Make(const InputBlock& input, RowBlock& block) {
    RETURN_IF_ERROR(FillRowValues(values_, input, block));
    ASSIGN_OR_RETURN(const TermCoder::Variables values, coder_.Code(input, block));
    keeper_.Keep(input, values, block);
    if (keep_lines_) block.lines = input.lines;

    const absl::MutexLock lock(&mutex_);
    for (auto& [name, counts] : level_rows_) {
      for (const double level : values[counts.variable]) ++counts.rows[static_cast<int>(level)];
    }
    for (int i = 0; !event_name_.empty() && i < block.rows; ++i) {
      int64_t& line = first_event_lines_[static_cast<int>(block.y[i])];
      line = std::min(line, input.lines[i]);
    }
    return absl::OkStatus();
  }

  const InputScan& scan_;
  const bool keep_lines_;
  const std::vector<RowValue> values_;
  const TermCoder coder_;
  const VariableKeeper keeper_;
  std::vector<RowBlock> blocks_;
  InputBlock rest_;         // Too few rows for a block.
  std::string event_name_;  // Set if the events are numbers.
  absl::Mutex mutex_;
  std::map<std::string, LevelRows> level_rows_ ABSL_GUARDED_BY(mutex_);
  std::array<int64_t, 3> first_event_lines_ ABSL_GUARDED_BY(mutex_) = {kNoLine, kNoLine, kNoLine};
};

// A row that lacks several values is counted under the first of them in this order.
absl::Status SelectColumns(const ModelTable& table, const std::vector<RowValue>& response,
                           const Predictors& predictors, const std::vector<RowValue>& grouping,
                           InputScan& scan) {
  for (const RowValue& value : response) RETURN_IF_ERROR(SelectRowValue(value, scan));
  for (const Variable& variable : predictors.variables) RETURN_IF_ERROR(scan.Select(variable));
  for (const Variable& offset : predictors.offsets) RETURN_IF_ERROR(scan.Select(offset));
  for (const RowValue& value : grouping) RETURN_IF_ERROR(SelectRowValue(value, scan));
  for (const FormulaNode& subset : table.model.subsets) {
    ASSIGN_OR_RETURN(const Variable condition, CompileSubset(table.model, subset));
    RETURN_IF_ERROR(scan.SelectSubset(condition));
  }
  // A slip in ". - id" would otherwise leave the column in the model.
  for (const std::string& name : table.model.terms.removed)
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
  const char* remedy = "Fill in the values, or change the model";
  if (scan.dropped_by_reason().contains(kOutsideTheSubset))
    remedy =
        "A model needs rows at every site. Widen the subset, or run it in a study without this "
        "site";
  if (scan.dropped_by_reason().contains(kIncompleteForAModel))
    remedy = "Set rows = \"each\" under [data] to see which model lacks which column";
  return BadInput("{}: no usable row is left ({}). {}.", scan.path(), ListOf(reasons), remedy);
}

absl::Status SelectRanges(const ModelSettings& model, const ParsedModel& parsed, InputScan& scan) {
  auto node = parsed.limited.begin();
  for (const auto& [name, ends] : model.ranges) {
    ASSIGN_OR_RETURN(const Variable variable,
                     CompileVariable(parsed.terms.source, *node++, parsed.scope));
    if (variable.type != Variable::Type::kNumber)
      return BadInput("{}: {} has levels, so it can have no range. Remove one of the two.",
                      model.formula.where, Quoted(name));
    RETURN_IF_ERROR(scan.SelectRange(variable, ends));
  }
  return absl::OkStatus();
}

class ModelReader : public DesignReader {
 public:
  ModelReader(ModelTable table, const TableSettings& settings, ReadOptions options)
      : table_(std::move(table)),
        inputs_(*table_.source, {.refuse_bad_cells = true, .drop_incomplete = true},
                table_.model.scope.levels, settings.site),
        options_(options),
        checks_totals_(settings.totals != false) {}

  absl::Status Select(const ModelSettings& model) {
    const ModelTerms& terms = table_.model.terms;
    ASSIGN_OR_RETURN(values_, CompileResponse(model, table_.model));
    ASSIGN_OR_RETURN(const std::vector<RowValue> grouping, CompileGrouping(model, table_.model));
    ASSIGN_OR_RETURN(predictors_, CodeTerms(terms, table_.model.scope));
    RETURN_IF_ERROR(SelectColumns(table_, values_, predictors_, grouping, inputs_));
    RETURN_IF_ERROR(SelectRanges(model, table_.model, inputs_));
    design_ = {.response = Spell(terms.response),
               .intercept = terms.intercept,
               .terms_from_table = terms.has_dot,
               .places = SortTerms(terms, predictors_),
               .columns = inputs_.columns(),
               .uses_member = inputs_.uses_member()};
    design_.terms = predictors_.Names();
    for (const CodedColumn& column : predictors_.columns)
      design_.formula_terms.push_back(column.term);
    if (const Form form = LossTypeOf(model).form;
        form == Form::kOrdinal || form == Form::kMultinomial)
      design_.classes = values_[0].variable.labels;
    values_.insert(values_.end(), grouping.begin(), grouping.end());
    if (options_.sketch) scan().Sketch();
    return absl::OkStatus();
  }

  TableScan& scan() override { return inputs_.table(); }

  absl::StatusOr<Design> Read() override {
    TermCoder coder(std::move(predictors_), options_.storage);
    design_.layout = coder.layout();
    BlockMaker maker(inputs_, values_, coder, options_.keep_lines, design_);
    for (auto batches = scan().Next(); !batches.empty(); batches = scan().Next())
      RETURN_IF_ERROR(maker.Add(batches));
    if (checks_totals_) RETURN_IF_ERROR(scan().CheckLastRow());
    RETURN_IF_ERROR(maker.Finish(design_));
    if (design_.rows == 0 && !options_.may_be_empty) return NoRows(scan());
    RETURN_IF_ERROR(AddStandIns(coder, values_, design_));
    design_.dropped_by_reason = scan().dropped_by_reason();
    design_.sketch = scan().sketch();
    return std::move(design_);
  }

 private:
  const ModelTable table_;
  InputScan inputs_;
  const ReadOptions options_;
  const bool checks_totals_;
  std::vector<RowValue> values_;
  Predictors predictors_;
  Design design_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<DesignReader>> DesignReader::Open(
    const ModelSettings& model, std::unique_ptr<ColumnSource> source, const TableSettings& table,
    ReadOptions options) {
  ASSIGN_OR_RETURN(ModelTable opened, ModelOn(model, std::move(source)));
  auto reader = std::make_unique<ModelReader>(std::move(opened), table, options);
  RETURN_IF_ERROR(reader->Select(model));
  return reader;
}

absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& settings,
                                  ReadOptions options) {
  std::vector<std::string> expected;
  RETURN_IF_ERROR(AddExpectedColumns(model, expected));
  ASSIGN_OR_RETURN(std::unique_ptr<ColumnSource> source, OpenSiteTable(settings, expected));
  ASSIGN_OR_RETURN(const std::unique_ptr<DesignReader> reader,
                   DesignReader::Open(model, std::move(source), settings, options));
  return reader->Read();
}

}  // namespace cofit
