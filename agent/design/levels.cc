#include "agent/design/levels.h"

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "agent/design/input_scan.h"
#include "agent/design/inputs.h"
#include "agent/design/row_values.h"
#include "agent/family/losses.h"
#include "agent/table/source/dates.h"
#include "agent/table/source/spelling.h"
#include "agent/table/text/number.h"
#include "agent/table/text/readings.h"
#include "common/error.h"
#include "common/parallel.h"
#include "common/toml.h"

namespace cofit {
namespace {

constexpr size_t kMostFoundLevels = 1000;

// "1,234", "12%" and "$5" are numbers that need mending, not labels. "18-24" and "65+" are labels.
bool LooksLikeNumber(std::string_view text) {
  text = text.substr(0, text.find(kLabelledWords));
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  return std::ranges::any_of(text, absl::ascii_isdigit) &&
         text.find_first_not_of("0123456789.,' %$\u20ac\u00a3\u00a0") == std::string_view::npos;
}

// What the tables have shown of one undeclared column.
struct Candidate {
  bool in_factor = false;
  bool has_number = false;
  std::set<std::string> texts;                               // Of all rows.
  absl::flat_hash_set<std::string> labels;                   // Of complete rows.
  std::optional<std::pair<std::string, std::string>> twins;  // One number, as two tables spell it.

  bool open() const { return !has_number; }

  // Whether the column has no label or number that is new, even if all its rows are complete.
  bool Knows(const Column& column) const {
    const auto known_text = [&](const std::string& text) { return labels.contains(text); };
    return std::ranges::all_of(column.texts, known_text) &&
           std::ranges::all_of(column.values, [](double x) { return std::isnan(x); });
  }

  // Rows outside the subset tell nothing.
  void Add(const Column& column, const std::vector<bool>& inside,
           const std::vector<bool>& complete) {
    std::vector<bool> is_label(column.texts.size()), is_seen = is_label;
    for (size_t row = 0; row < complete.size(); ++row) {
      if (!inside[row] || column.Missing(row)) continue;
      const bool number = !std::isnan(column.values[row]);
      has_number |= number;
      if (!number) is_seen[column.text_of_row[row]] = true;
      if (!number && complete[row]) is_label[column.text_of_row[row]] = true;
    }
    for (size_t k = 0; k < column.texts.size(); ++k) {
      if (!is_seen[k] || labels.contains(column.texts[k])) continue;
      has_number |=
          !in_factor && (LooksLikeNumber(column.texts[k]) || LooksLikeDate(column.texts[k]));
      if (texts.size() <= kMostFoundLevels) texts.insert(column.texts[k]);
      if (is_label[k] && labels.size() <= kMostFoundLevels) labels.insert(column.texts[k]);
    }
  }

  void Merge(Candidate& other) {
    in_factor |= other.in_factor;
    has_number |= other.has_number;
    std::map<double, std::string> only_here;
    for (const std::string& label : labels) {
      const std::optional<double> number = ParseNumber(label, '.');
      if (number && !other.labels.contains(label)) only_here[*number] = label;
    }
    for (const std::string& label : other.labels) {
      const auto twin = only_here.find(ParseNumber(label, '.').value_or(INFINITY));
      if (twin != only_here.end() && !labels.contains(label) && KeyOf(label) != KeyOf(twin->second))
        twins = std::min(twins.value_or(std::pair(twin->second, label)),
                         std::pair(twin->second, label));
    }
    texts.merge(other.texts);
    labels.merge(other.labels);
  }
};

using Candidates = std::map<std::string, Candidate>;

bool AnyOpen(const Candidates& candidates) {
  return std::ranges::any_of(candidates, [](const auto& entry) { return entry.second.open(); });
}

// The other columns tell only which rows are complete, which matters only where a label is new.
void SkipKnownRows(const std::map<int, Candidate*>& by_slot, TableScan& scan) {
  std::vector<int> slots;
  for (const auto& [slot, candidate] : by_slot) {
    if (candidate->open()) slots.push_back(slot);
  }
  scan.Screen(slots, [&by_slot, slots](const Batch& batch) {
    const auto known = [&](int slot) { return by_slot.at(slot)->Knows(batch.columns[slot]); };
    return !std::ranges::all_of(slots, known);
  });
}

// Selects what tells whether a row is usable, as far as that is known without the levels. Reading
// the design reports whatever fails here.
void SelectUsed(const ParsedModel& parsed, const FormulaNode& node, InputScan& scan) {
  const absl::StatusOr<Variable> variable =
      CompileVariable(parsed.terms.source, node, parsed.scope, Use::kChoice);
  if (variable.ok()) return scan.Select(*variable).IgnoreError();
  // To take a row for dropped when it is not would lose its labels, and then the row.
  if (node.Calls("ifelse") || node.Calls("is.na") || node.Calls("pmin") || node.Calls("pmax") ||
      std::ranges::count(node.operators, "%in%") > 0)
    return;
  for (const FormulaNode& operand : node.operands) SelectUsed(parsed, operand, scan);
}

// Gives the slots of the columns whose levels are to be found.
std::map<int, Candidate*> SelectCandidates(const ModelSettings& model, const ParsedModel& parsed,
                                           InputScan& scan, Candidates& candidates) {
  const ModelTerms& terms = parsed.terms;
  const Form form = LossTypeOf(model).form;
  std::map<std::string, bool> columns;
  CollectLevelled(terms.response, form == Form::kOrdinal || form == Form::kMultinomial,
                  parsed.scope, columns);
  SelectUsed(parsed, terms.response, scan);
  for (const std::vector<FormulaNode>* nodes : {&terms.variables, &terms.offsets}) {
    for (const FormulaNode& node : *nodes) {
      CollectLevelled(node, /*categorical=*/false, parsed.scope, columns);
      SelectUsed(parsed, node, scan);
    }
  }
  // A derived weight may compare a column with a label.
  for (const FormulaNode& node : parsed.others) {
    if (Bare(node).kind != FormulaNode::Kind::kName && node.text != model.cluster)
      CollectLevelled(node, /*categorical=*/false, parsed.scope, columns);
  }
  for (const auto& values : {CompileResponse(model, parsed), CompileGrouping(model, parsed)}) {
    for (size_t k = 0; values.ok() && k < values->size(); ++k) {
      const RowValue& value = (*values)[k];
      if (!value.zero_reason.empty() || value.field >= RowValue::Field::kFold)
        SelectRowValue(value, scan).IgnoreError();
    }
  }
  for (const FormulaNode& subset : parsed.subsets) {
    if (const auto condition = CompileSubset(parsed, subset); condition.ok())
      scan.SelectSubset(*condition).IgnoreError();
  }

  std::map<int, Candidate*> by_slot;
  for (const auto& [name, in_factor] : columns) {
    if (parsed.scope.levels.contains(name)) continue;
    Candidate& candidate = candidates[name];
    candidate.in_factor = in_factor;
    // As a response, or in arithmetic, a number with a value label is still a number.
    const auto is_it = [&, &name = name](const FormulaNode& node) {
      return node.kind == FormulaNode::Kind::kName && node.text == name;
    };
    using Type = ColumnSpec::Type;
    const Type type = in_factor                                     ? Type::kLabel
                      : std::ranges::any_of(terms.variables, is_it) ? Type::kLabelOrNumber
                                                                    : Type::kNumber;
    const absl::StatusOr<int> slot =
        scan.table().Select({.name = name, .type = type}, {.required = false});
    if (slot.value_or(-1) >= 0) by_slot[*slot] = &candidate;
  }
  return by_slot;
}

// A quick scan finds all levels, but may miss stray words among numbers.
enum class Depth { kQuick, kFull };

// Stops once every candidate has shown a number, which in most tables is in the first row.
absl::Status ScanForLabels(const ModelSettings& model, const TableSettings& settings, Depth depth,
                           Candidates& candidates) {
  ASSIGN_OR_RETURN(const ModelTable table, OpenModelTable(model, settings));
  InputScan inputs(*table.source, {}, table.model.scope.levels, settings.site);
  const std::map<int, Candidate*> by_slot =
      SelectCandidates(model, table.model, inputs, candidates);
  TableScan& scan = inputs.table();

  const auto open = [](const auto& entry) { return entry.second->open(); };
  while (std::ranges::any_of(by_slot, open)) {
    const std::span<const Batch> batches = scan.Next();
    if (batches.empty()) break;
    for (const Batch& batch : batches) {
      const std::vector<bool> inside = scan.SubsetRows(batch), complete = scan.UsableRows(batch);
      for (const auto& [slot, candidate] : by_slot) {
        const Column& column = batch.columns[slot];
        if (candidate->open() || !column.texts.empty()) candidate->Add(column, inside, complete);
      }
    }
    if (std::ranges::any_of(by_slot, open)) RETURN_IF_ERROR(batches.back().fault);
    if (depth == Depth::kQuick) SkipKnownRows(by_slot, scan);
  }
  return absl::OkStatus();
}

// Threads share the tables, but the outcome is that of taking them in order until no column is
// open.
absl::StatusOr<Candidates> ScanTables(const ModelSettings& model,
                                      std::span<const TableSettings> tables, Depth depth) {
  std::vector<Candidates> found(tables.size());
  std::vector<absl::Status> faults(tables.size());
  std::atomic<size_t> last_needed = tables.size();
  ParallelFor(tables.size(), [&](size_t k) {
    if (k > last_needed) return;
    faults[k] = ScanForLabels(model, tables[k], depth, found[k]);
    if (!faults[k].ok() || !AnyOpen(found[k])) last_needed = k;
  });
  Candidates all;
  for (size_t k = 0; k < tables.size(); ++k) {
    RETURN_IF_ERROR(faults[k]);
    for (auto& [column, candidate] : found[k]) all[column].Merge(candidate);
    if (!AnyOpen(all)) break;
  }
  return all;
}

// Leaves out any that is also a stray word among numbers, so that this stays an error.
std::vector<std::string> UnusedLabels(const Candidates& candidates) {
  std::set<std::string> unused;
  for (const auto& [column, candidate] : candidates) {
    for (const std::string& text : candidate.texts) {
      if (!candidate.labels.contains(text) && !(candidate.in_factor && IsNumberLabel(text)))
        unused.insert(text);
    }
  }
  for (const auto& [column, candidate] : candidates) {
    if (!candidate.has_number) continue;
    for (const std::string& text : candidate.texts) unused.erase(text);
  }
  return {unused.begin(), unused.end()};
}

// Numbers are in their order, and have one spelling each.
std::vector<std::string> SortedLevels(const Candidate& candidate) {
  std::set<std::string> tidy;
  for (const std::string& label : candidate.labels) tidy.insert(Tidy(label));
  std::vector<std::string> labels(tidy.begin(), tidy.end());
  if (!std::ranges::all_of(labels, IsNumberLabel)) {
    SortLabels(labels);
    return labels;
  }
  std::set<double> numbers;
  for (const std::string& label : std::exchange(labels, {})) numbers.insert(KeyOf(label));
  for (const double number : numbers) labels.push_back(fmt::format("{}", number));
  return labels;
}

// Two labels that may well mean the same.
std::optional<std::pair<std::string, std::string>> TwinLabels(
    const Candidate& candidate, const std::vector<std::string>& labels) {
  std::map<std::string, std::string> by_folded;
  for (const std::string& label : labels) {
    if (const auto [first, is_new] = by_folded.emplace(Folded(label), label); !is_new)
      return std::pair(first->second, label);
  }
  return candidate.twins;
}

}  // namespace

absl::StatusOr<FoundLevels> FindLevels(const ModelSettings& model,
                                       std::span<const TableSettings> tables) {
  for (const TableSettings& settings : tables) {
    std::error_code error;
    if (settings.path.empty() || std::filesystem::is_other(settings.path, error))
      return FoundLevels();
  }
  ASSIGN_OR_RETURN(Candidates candidates, ScanTables(model, tables, Depth::kQuick));
  if (!UnusedLabels(candidates).empty()) {
    ASSIGN_OR_RETURN(candidates, ScanTables(model, tables, Depth::kFull));
  }

  Levels levels;
  for (auto& [column, candidate] : candidates) {
    if (!candidate.open()) continue;
    // If no row is complete, the reader must get past this column to say which one is to blame.
    if (candidate.labels.empty())
      candidate.labels.insert(candidate.texts.begin(), candidate.texts.end());
    std::vector<std::string> labels = SortedLevels(candidate);
    if (const auto twins = TwinLabels(candidate, labels);
        twins && labels.size() <= kMostFoundLevels) {
      return BadInput(
          "{}: column {} has both {} and {}, here or at another site. Declare its `levels` in the "
          "study: with both if they differ, "
          "and else with one, to which the other is matched by its case or by `recode` in a site "
          "file.",
          tables[0].path, Quoted(column), Quoted(twins->first), Quoted(twins->second));
    }
    if (labels.size() == 1) {
      return BadInput(
          "{}: column {} is {} in every complete row, so it has no effect to estimate. Take it out "
          "of the formula, or declare all its `levels` in the study.",
          tables[0].path, Quoted(column), Quoted(labels[0]));
    }
    if (labels.size() > kMostFoundLevels) {
      return BadInput(
          "{}: column {} has more than {} different labels, as an identifier would. Take it out of "
          "the formula, or declare its `levels` in the study.",
          tables[0].path, Quoted(column), kMostFoundLevels);
    }
    if (!labels.empty()) levels[column] = std::move(labels);
  }
  return FoundLevels{std::move(levels), UnusedLabels(candidates)};
}

std::string LevelsLine(const std::string& column, const std::vector<std::string>& labels) {
  const bool bare = std::ranges::all_of(
      column, [](unsigned char c) { return absl::ascii_isalnum(c) || c == '_' || c == '-'; });
  std::vector<std::string> quoted;
  for (const std::string& label : labels) quoted.push_back(TomlString(label));
  return fmt::format("levels.{} = [{}]", bare ? column : TomlString(column),
                     absl::StrJoin(quoted, ", "));
}

}  // namespace cofit
