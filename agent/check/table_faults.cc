#include "agent/check/table_faults.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "agent/design/inputs.h"
#include "agent/design/levels.h"
#include "agent/design/row_values.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kMostShown = 8;

// Faults of one kind: the first in full, and some of the others in short.
class Tally {
 public:
  // `explain` gives the fault, and is called only for the first.
  void Add(absl::FunctionRef<absl::Status()> explain, int64_t line,
           const std::string* cell = nullptr) {
    const bool shown = others_.size() < kMostShown && (!cell || cells_.insert(*cell).second);
    if (count_++ == 0) {
      first_ = Message(explain());
    } else if (shown) {
      others_.push_back(fmt::format("line {}{}", line, cell ? " has " + Quoted(*cell) : ""));
    }
  }

  void Add(const absl::Status& fault, int64_t line) {
    if (!fault.ok()) Add([&] { return fault; }, line, nullptr);
  }

  void Report(std::vector<std::string>& faults) const {
    if (count_ == 1) faults.push_back(first_);
    if (count_ <= 1) return;
    faults.push_back(fmt::format("{} In all, {} rows are like this{}{}.", first_, count_,
                                 others_.empty() ? "" : "; ", ListOf(others_)));
  }

 private:
  int64_t count_ = 0;
  std::string first_;
  std::set<std::string> cells_;
  std::vector<std::string> others_;
};

class FaultFinder {
 public:
  FaultFinder(const ModelSettings& model, const ModelTable& table, const TableSettings& settings,
              TableFaults& found)
      : model_(model),
        table_(table),
        found_(found),
        inputs_(*table.source, {}, table.model.scope.levels, settings.site),
        scan_(inputs_.table()) {}

  void Run(const TableSettings& settings) {
    Compile(table_.model);
    for (const std::string& name : table_.model.terms.removed)
      Passes(table_.source->names().Find(name).status());
    strays_.resize(scan_.specs().size());

    absl::Status read;
    for (auto batches = scan_.Next(); !batches.empty(); batches = scan_.Next()) {
      for (const Batch& batch : batches) CheckBatch(batch);
      read = batches.back().fault;
    }
    for (const Tally& tally : strays_) tally.Report(found_.faults);
    for (const Computed& computed : computed_) computed.faults.Report(found_.faults);
    if (Passes(read) && settings.totals != false) Passes(scan_.CheckLastRow());
  }

 private:
  struct Computed {
    RowValue value;
    Tally faults;
  };

  bool Passes(const absl::Status& status) {
    if (!status.ok() && std::ranges::count(found_.faults, Message(status)) == 0) {
      found_.faults.push_back(Message(status));
    }
    return status.ok();
  }

  void Watch(const RowValue& value) {
    bool selected = true;
    for (const Input& input : value.variable.inputs)
      selected &= Passes(inputs_.SelectInput(input, {.required = false}).status());
    if (selected && Passes(SelectRowValue(value, inputs_))) computed_.push_back({value});
  }

  // If a variable is at fault, its columns' cells are still worth a look.
  template <typename Compiled>
  bool Compiles(const Compiled& compiled, const FormulaNode& node) {
    if (Passes(compiled.status())) return true;
    std::map<std::string, bool> columns;
    CollectLevelled(node, /*categorical=*/false, table_.model.scope, columns);
    for (const auto& [name, categorical] : columns)
      Passes(inputs_.SelectInput({name}, {}).status());
    return false;
  }

  void Compile(const ParsedModel& parsed) {
    const ModelTerms& terms = parsed.terms;
    if (const auto response = CompileResponse(model_, parsed); Compiles(response, terms.response)) {
      for (const RowValue& value : *response) Watch(value);
    }
    for (const FormulaNode& node : terms.variables) {
      const auto columns = CompileColumns(terms.source, node, parsed.scope);
      if (Compiles(columns, node)) Watch({.variable = columns->back()});
    }
    if (const auto predictors = CodeTerms(terms, parsed.scope); Passes(predictors.status())) {
      for (const Variable& offset : predictors->offsets) Watch({.variable = offset});
      found_.terms = predictors->Names();
    }
    if (const auto grouping = CompileGrouping(model_, parsed); Passes(grouping.status())) {
      for (const RowValue& value : *grouping) Watch(value);
    }
    for (const FormulaNode& subset : parsed.subsets) {
      if (const auto condition = CompileSubset(parsed, subset); Passes(condition.status()))
        Passes(inputs_.SelectSubset(*condition));
    }
  }

  // Stray text is a fault in any row of the subset, and all else only in a row that a fit would
  // use.
  void CheckBatch(const Batch& batch) {
    const std::vector<bool> inside = scan_.SubsetRows(batch), usable = scan_.UsableRows(batch);
    for (int slot = 0; slot < batch.columns.size(); ++slot) {
      for (size_t row = 0; row < batch.rows(); ++row) {
        const std::string* text = batch.columns[slot].Text(row);
        if (text != nullptr && (inside[row] || scan_.everywhere(slot)))
          strays_[slot].Add([&] { return scan_.StrayFault(batch, slot, row); }, batch.lines[row],
                            text);
      }
    }
    InputBlock input{scan_.path()};
    inputs_.Append(batch, 0, batch.rows(), input);
    // What is computed from a value that is only checked fails wherever that does.
    std::vector<bool> failed(batch.rows());
    for (auto& [value, faults] : computed_) {
      const std::vector<double> values = value.variable.Evaluate(input.values, input.rows());
      const bool follows =
          value.field == RowValue::Field::kTime || value.field == RowValue::Field::kResponse;
      for (int i = 0; i < input.rows(); ++i) {
        const auto stray = [&](const Input& read) { return inputs_.IsStray(batch, read, i); };
        if (!usable[i] || (follows && failed[i])) continue;
        const absl::Status fault = value.Check(values[i], input, i);
        if (fault.ok() || std::ranges::any_of(value.variable.inputs, stray)) continue;
        faults.Add(fault, input.lines[i]);
        failed[i] = true;
      }
    }
  }

  const ModelSettings& model_;
  const ModelTable& table_;
  TableFaults& found_;
  InputScan inputs_;
  TableScan& scan_;
  std::vector<Tally> strays_;  // By slot.
  std::vector<Computed> computed_;
};

// Reports the text columns that lack levels, and gives them this table's so that the checks go on.
void SupplyLevels(ModelSettings& model, const TableSettings& settings, TableFaults& found) {
  const absl::StatusOr<FoundLevels> seen = FindLevels(model, {&settings, 1});
  if (!seen.ok()) return;  // The search for faults meets the same cells.
  for (const auto& [column, labels] : seen->levels) {
    found.faults.push_back(fmt::format(
        "{}: column {} holds categories, but the study declares no levels for it. Agree on them "
        "with the other members, and put them under [model]. This table has: {}",
        settings.path, Quoted(column), LevelsLine(column, labels)));
    model.levels[column] = labels;
  }
}

}  // namespace

TableFaults FindTableFaults(ModelSettings model, const TableSettings& settings) {
  TableFaults found;
  // A pipe has been used up by the first reading.
  if (std::error_code error; std::filesystem::is_other(settings.path, error)) return found;
  SupplyLevels(model, settings, found);
  const absl::StatusOr<ModelTable> table = OpenModelTable(model, settings);
  if (table.ok()) {
    FaultFinder(model, *table, settings, found).Run(settings);
    return found;
  }
  found.faults.push_back(Message(table.status()));

  // Constraints can be checked with no table, unless the terms come from it.
  const absl::StatusOr<ParsedModel> named = ParseModel(model);
  if (!named.ok() || named->terms.has_dot) return found;
  if (const auto coded = CodeTerms(named->terms, named->scope); coded.ok())
    found.terms = coded->Names();
  return found;
}

}  // namespace cofit
