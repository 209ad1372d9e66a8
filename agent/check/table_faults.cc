#include "agent/check/table_faults.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <optional>
#include <set>

#include "agent/design/inputs.h"
#include "agent/design/levels.h"
#include "agent/family/losses.h"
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
  FaultFinder(const ModelSettings& model, const ModelTable& table, TableFaults& found)
      : model_(model),
        loss_(MakeLoss(model)),
        table_(table),
        found_(found),
        scan_(*table.source, {}) {}

  void Run(const TableSettings& settings) {
    for (const std::string& name : UsedColumns(table_.terms))
      Passes(scan_.Select(name, model_.levels).status());
    if (!model_.weights.empty()) {
      const absl::StatusOr<int> slot = scan_.SelectWeights(model_.weights);
      if (Passes(slot.status())) weights_ = *slot;
    }
    for (const std::string& name : table_.terms.removed)
      Passes(table_.source->names().Find(name).status());
    strays_.resize(scan_.specs().size());
    Compile(table_.terms);

    absl::Status read;
    for (auto batches = scan_.Next(); !batches.empty(); batches = scan_.Next()) {
      for (const Batch& batch : batches) CheckBatch(batch);
      read = batches.back().fault;
    }
    for (const Tally& tally : strays_) tally.Report(found_.faults);
    negative_weights_.Report(found_.faults);
    for (const Computed& computed : computed_) computed.faults.Report(found_.faults);
    if (Passes(read) && settings.totals != false) Passes(scan_.CheckLastRow());
  }

 private:
  struct Computed {
    Variable variable;
    bool is_response = false;
    Tally faults;
  };

  bool Passes(const absl::Status& status) {
    if (!status.ok() && std::ranges::count(found_.faults, Message(status)) == 0) {
      found_.faults.push_back(Message(status));
    }
    return status.ok();
  }

  void Watch(const absl::StatusOr<Variable>& variable, bool is_response = false) {
    const auto selected = [&](const std::string& name) {
      return std::ranges::count(scan_.specs(), name, &ColumnSpec::name) > 0;
    };
    if (Passes(variable.status()) && std::ranges::all_of(variable->columns, selected)) {
      computed_.push_back({*variable, is_response});
    }
  }

  void Compile(const ModelTerms& terms) {
    Watch(CompileResponse(model_, terms), /*is_response=*/true);
    for (const FormulaNode& node : terms.variables) {
      Watch(CompileVariable(terms.source, node, model_.levels));
    }
    const absl::StatusOr<Predictors> predictors = CodeTerms(terms, model_.levels);
    if (!Passes(predictors.status())) return;
    for (const Variable& offset : predictors->offsets) Watch(offset);
    found_.terms = predictors->Names();
  }

  // Stray text is a fault in any row, and all else only in a row that a fit would use.
  void CheckBatch(const Batch& batch) {
    for (int slot = 0; slot < batch.columns.size(); ++slot) {
      for (size_t row = 0; row < batch.rows(); ++row) {
        if (const std::string* text = batch.columns[slot].Text(row))
          strays_[slot].Add([&] { return scan_.CheckCell(batch, slot, row); }, batch.lines[row],
                            text);
      }
    }
    const std::vector<bool> usable = scan_.UsableRows(batch);
    for (size_t row = 0; weights_ && row < batch.rows(); ++row) {
      if (usable[row] && batch.columns[*weights_].Text(row) == nullptr)
        negative_weights_.Add(scan_.CheckCell(batch, *weights_, row), batch.lines[row]);
    }
    InputBlock input{scan_.path()};
    input.Append(scan_, batch, 0, batch.rows());
    for (auto& [variable, is_response, faults] : computed_) {
      const std::vector<double> values = variable.Evaluate(input.values, input.rows());
      for (int i = 0; i < input.rows(); ++i) {
        const auto stray = [&](const auto& name) { return std::isnan(input.values[name][i]); };
        if (!usable[i] || std::ranges::any_of(variable.columns, stray)) continue;
        faults.Add(is_response ? CheckResponse(*loss_, variable, values[i], input, i)
                               : CheckFinite(variable, values[i], input, i),
                   input.lines[i]);
      }
    }
  }

  const ModelSettings& model_;
  const std::shared_ptr<const Loss> loss_;
  const ModelTable& table_;
  TableFaults& found_;
  TableScan scan_;
  std::optional<int> weights_;
  std::vector<Tally> strays_;  // By slot.
  std::vector<Computed> computed_;
  Tally negative_weights_;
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
    FaultFinder(model, *table, found).Run(settings);
    return found;
  }
  found.faults.push_back(Message(table.status()));

  // Constraints can be checked with no table, unless the terms come from it.
  const absl::StatusOr<Formula> formula = ParseFormula(model.formula);
  const absl::StatusOr<ModelTerms> named =
      formula.ok() ? ExpandTerms(*formula, {}) : formula.status();
  if (!named.ok() || named->has_dot) return found;
  if (const auto coded = CodeTerms(*named, model.levels); coded.ok()) found.terms = coded->Names();
  return found;
}

}  // namespace cofit
