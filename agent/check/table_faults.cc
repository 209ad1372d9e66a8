#include "agent/check/table_faults.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <optional>
#include <set>
#include <utility>

#include "agent/design/frame.h"
#include "agent/design/levels.h"
#include "agent/design/model.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kMostShown = 8;

// Faults of one kind: the first in full, and some of the others in short.
class Tally {
 public:
  void Add(const absl::Status& fault, int64_t line, std::optional<std::string_view> cell = {}) {
    if (fault.ok()) return;
    const bool shown = others_.size() < kMostShown && (!cell || cells_.emplace(*cell).second);
    if (count_++ == 0) {
      first_ = Message(fault);
    } else if (shown) {
      others_.push_back(fmt::format("line {}{}", line, cell ? " has " + Quoted(*cell) : ""));
    }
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

class Audit {
 public:
  Audit(const ModelSettings& model, const TableSettings& settings, Table& table, TableFaults& found)
      : model_(model),
        settings_(settings),
        table_(table),
        found_(found),
        whole_(table, settings, model.levels),
        block_{table.path()} {}

  void Run(const ModelTerms& terms) {
    std::vector<std::string> names = UsedColumns(terms);
    if (!model_.weights.empty() && std::ranges::count(names, model_.weights) == 0) {
      names.push_back(model_.weights);
    }
    for (const std::string& name : names) Bind(name);
    for (const std::string& name : terms.removed) Passes(table_.Find(name).status());
    Compile(terms);
    const absl::Status read = VisitRows(table_, [&](auto cells, int64_t line) {
      AddRow(cells, line);
      return absl::OkStatus();
    });
    CloseBlock();
    for (const Column& column : columns_) column.invalid.Report(found_.faults);
    negative_weights_.Report(found_.faults);
    for (const Computed& computed : computed_) computed.faults.Report(found_.faults);
    if (Passes(read)) Passes(whole_.CheckLastRow());
  }

 private:
  // A frame of its own lets each column be read whatever the others hold.
  struct Column {
    std::string name;
    int place;
    Frame frame;
    Tally invalid;
    double value = 0;  // In the current row; NaN if the cell is invalid.
  };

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

  void Bind(const std::string& name) {
    Frame frame(table_, settings_, model_.levels);
    if (!Passes(frame.Bind(name).status())) return;
    columns_.push_back({name, *table_.Find(name), std::move(frame)});
    block_.values[name] = {};
    whole_.Bind(name).IgnoreError();
  }

  void Watch(const absl::StatusOr<Variable>& variable, bool is_response = false) {
    const auto bound = [&](const std::string& name) { return block_.values.contains(name); };
    if (Passes(variable.status()) && std::ranges::all_of(variable->columns, bound)) {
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

  void AddRow(std::span<const std::string_view> cells, int64_t line) {
    whole_.Stage(cells, line).IgnoreError();
    bool dropped = false;
    const Column* weight = nullptr;
    for (Column& column : columns_) {
      const absl::StatusOr<const std::string*> missing = column.frame.Stage(cells, line);
      column.invalid.Add(missing.status(), line, cells[column.place]);
      column.value = missing.ok() ? column.frame.Staged(0) : NAN;
      dropped |= missing.ok() && *missing != nullptr;
      if (column.name == model_.weights) weight = &column;
    }
    if (dropped || (weight != nullptr && weight->value == 0)) return;
    if (weight != nullptr && weight->value < 0) {
      negative_weights_.Add(weight->frame.CellError(0, cells, line, kNegativeWeight), line);
    }
    for (const Column& column : columns_) block_.values[column.name].push_back(column.value);
    block_.lines.push_back(line);
    if (block_.rows() == kBlockRows) CloseBlock();
  }

  void CloseBlock() {
    for (auto& [variable, is_response, faults] : computed_) {
      const std::vector<double> values = variable.Evaluate(block_.values, block_.rows());
      for (int i = 0; i < block_.rows(); ++i) {
        const auto invalid = [&](const auto& name) { return std::isnan(block_.values[name][i]); };
        if (std::ranges::any_of(variable.columns, invalid)) continue;
        faults.Add(is_response ? CheckResponse(model_.loss, variable, values[i], block_, i)
                               : CheckFinite(variable, values[i], block_, i),
                   block_.lines[i]);
      }
    }
    block_.lines.clear();
    for (auto& [name, values] : block_.values) values.clear();
  }

  const ModelSettings& model_;
  const TableSettings& settings_;
  Table& table_;
  TableFaults& found_;
  Frame whole_;  // Of all columns together, which is what shows a row of totals.
  InputBlock block_;
  std::vector<Column> columns_;
  std::vector<Computed> computed_;
  Tally negative_weights_;
};

// Reports the text columns that lack levels, and gives them this table's so that the checks go on.
void SupplyLevels(ModelSettings& model, const TableSettings& settings, TableFaults& found) {
  const absl::StatusOr<FoundLevels> seen = FindLevels(model, {&settings, 1});
  if (!seen.ok()) return;  // The audit meets the same cells.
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
  absl::StatusOr<Table> table = OpenTable(model, settings);
  const absl::StatusOr<ModelTerms> terms = table.ok() ? TermsFor(model, *table) : table.status();
  if (terms.ok()) {
    Audit(model, settings, *table, found).Run(*terms);
    return found;
  }
  found.faults.push_back(Message(terms.status()));
  // Constraints can be checked with no table, unless the terms come from it.
  const absl::StatusOr<Formula> formula = ParseFormula(model.formula);
  const absl::StatusOr<ModelTerms> named =
      formula.ok() ? ExpandTerms(*formula, {}) : formula.status();
  if (!named.ok() || named->has_dot) return found;
  if (const auto coded = CodeTerms(*named, model.levels); coded.ok()) found.terms = coded->Names();
  return found;
}

}  // namespace cofit
