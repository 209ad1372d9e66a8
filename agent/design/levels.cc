#include "agent/design/levels.h"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "agent/design/frame.h"
#include "agent/design/model.h"
#include "common/error.h"
#include "common/toml.h"

namespace cofit {
namespace {

constexpr size_t kMostFoundLevels = 1000;

// R's order in an English locale: punctuation, digits, then letters. Accents, and then case, count
// only between labels that are otherwise equal.
auto CollationKey(const std::string& label) {
  constexpr std::string_view kMarks = "\t _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$";
  constexpr std::string_view kUnaccented = "aaaaaaaceeeeiiiidnooooo*ouuuuyty";  // From U+00C0.
  std::string letters, accents, capitals;
  for (size_t i = 0; i < label.size(); ++i) {
    char letter = absl::ascii_tolower(label[i]);
    bool capital = letter != label[i];
    char accent = 0;
    if (letter == '\xC3' && i + 1 < label.size()) {
      const int code = label[++i] & 0x3F;
      letter = code == 0x1F ? 's' : kUnaccented[code & 0x1F];
      capital = code < 0x1F;
      accent = static_cast<char>(1 + (code & 0x1F));
    }
    const size_t mark = kMarks.find(letter);
    letters += mark == std::string_view::npos ? letter : static_cast<char>(mark);
    accents += accent;
    capitals += static_cast<char>(capital);
  }
  return std::tuple(letters, accents, capitals);
}

// "1,234", "12%" and "$5" are numbers that need mending, not labels. "18-24" and "65+" are labels.
bool LooksLikeNumber(std::string_view text) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  return std::ranges::any_of(text, absl::ascii_isdigit) &&
         text.find_first_not_of("0123456789.,' %$\u20ac\u00a3\u00a0") == std::string_view::npos;
}

// What the tables have shown of one undeclared column.
struct Candidate {
  bool in_factor = false;
  bool has_number = false;
  std::set<std::string, std::less<>> texts;   // Of all rows.
  std::set<std::string, std::less<>> labels;  // Of complete rows.
  std::set<double> numbers;                   // Of complete rows, in factor().

  bool open() const { return in_factor || !has_number; }
};
using Candidates = std::map<std::string, Candidate>;

// Reads one table for the candidates' labels.
class LabelScan {
 public:
  // Unless it is `thorough`, it passes over rows that bring no new label, and so may miss a stray
  // word among numbers.
  LabelScan(const ModelSettings& model, const TableSettings& settings, Table& table, bool thorough)
      : model_(model), settings_(settings), table_(table), thorough_(thorough) {}

  absl::Status Run(Candidates& candidates) {
    ASSIGN_OR_RETURN(const ModelTerms terms, TermsFor(model_, table_));
    for (const std::string& name : UsedColumns(terms)) {
      RETURN_IF_ERROR(Bind(name, model_.levels.contains(name) ? nullptr : &candidates[name]));
    }
    if (!model_.weights.empty()) RETURN_IF_ERROR(Bind(model_.weights, nullptr));
    const auto mark = [&](const FormulaNode& node) {
      if (!IsFactorCall(node) || !candidates.contains(node.operands[0].text)) return;
      candidates[node.operands[0].text].in_factor = true;
    };
    mark(terms.response);
    std::ranges::for_each(terms.variables, mark);
    const absl::Status status = ReadChunks();
    return absl::IsCancelled(status) ? absl::OkStatus() : status;
  }

 private:
  // A frame of its own lets each column be read whatever the others hold.
  struct Column {
    int place;
    Frame frame;
    Candidate* candidate;
    bool is_text = false;
    std::set<std::string, std::less<>> counted;  // Cells that were seen in complete rows.
  };

  absl::Status ReadChunks() {
    Chunk chunk;
    Grid grid;
    while (true) {
      ASSIGN_OR_RETURN(const bool more, table_.Read(chunk));
      if (!more) return absl::OkStatus();
      if (!open_.empty() && table_.Split(chunk, grid) && AllCounted(grid)) continue;
      RETURN_IF_ERROR(table_.ForEachRow(chunk, [&](auto cells, int64_t line) {
        const auto counted = [&](const Column* c) { return c->counted.contains(cells[c->place]); };
        const bool known = !open_.empty() && std::ranges::all_of(open_, counted);
        return known ? absl::OkStatus() : AddRow(cells, line);
      }));
    }
  }

  bool AllCounted(const Grid& grid) const {
    for (const Column* column : open_) {
      for (size_t row = 0; row < grid.rows(); ++row) {
        if (!column->counted.contains(grid.Cell(row, column->place))) return false;
      }
    }
    return true;
  }

  absl::Status Bind(const std::string& name, Candidate* candidate) {
    const absl::StatusOr<int> place = table_.Find(name);
    if (!place.ok()) return absl::OkStatus();  // Reading the design reports it.
    columns_.push_back({*place, Frame(table_, settings_, model_.levels), candidate});
    return columns_.back().frame.Bind(name).status();
  }

  // Cancelled once every column has shown a number, which in most tables is in the first row.
  absl::Status AddRow(std::span<const std::string_view> cells, int64_t line) {
    bool complete = true;
    bool open = false;
    for (Column& column : columns_) {
      complete &= ReadCell(column, cells, line);
      open |= column.candidate != nullptr && column.candidate->open();
    }
    if (!open) return absl::CancelledError("");
    open_.clear();
    for (Column& column : columns_) {
      Candidate* candidate = column.candidate;
      if (candidate == nullptr || !candidate->open()) continue;
      if (!thorough_) open_.push_back(&column);
      if (!complete) continue;
      if (column.counted.size() <= kMostFoundLevels) column.counted.emplace(cells[column.place]);
      if (candidate->labels.size() + candidate->numbers.size() > kMostFoundLevels) continue;
      if (!column.is_text) {
        candidate->numbers.insert(column.frame.Staged(0));
      } else if (!candidate->labels.contains(cells[column.place])) {
        candidate->labels.emplace(cells[column.place]);
      }
    }
    return absl::OkStatus();
  }

  // False if the value is missing.
  static bool ReadCell(Column& column, std::span<const std::string_view> cells, int64_t line) {
    Candidate* candidate = column.candidate;
    const std::string_view cell = cells[column.place];
    column.is_text = candidate != nullptr && candidate->texts.contains(cell);
    if (column.is_text) return true;
    const absl::StatusOr<const std::string*> missing = column.frame.Stage(cells, line);
    if (missing.ok() && *missing != nullptr) return false;
    if (candidate == nullptr) return true;
    column.is_text = !missing.ok();
    candidate->has_number |= missing.ok() || LooksLikeNumber(cell);
    if (column.is_text && candidate->texts.size() <= kMostFoundLevels)
      candidate->texts.emplace(cell);
    return true;
  }

  const ModelSettings& model_;
  const TableSettings& settings_;
  Table& table_;
  bool thorough_;
  std::vector<Column> columns_;
  std::vector<const Column*> open_;  // Those that decide whether a row is passed over, if any do.
};

absl::StatusOr<Candidates> ScanTables(const ModelSettings& model,
                                      std::span<const TableSettings> tables, bool thorough) {
  Candidates candidates;
  for (const TableSettings& settings : tables) {
    ASSIGN_OR_RETURN(Table table, OpenTable(model, settings));
    RETURN_IF_ERROR(LabelScan(model, settings, table, thorough).Run(candidates));
    if (std::ranges::none_of(candidates, [](const auto& entry) { return entry.second.open(); }))
      break;
  }
  return candidates;
}

// Leaves out any that is also a stray word among numbers, so that this stays an error.
std::vector<std::string> UnusedLabels(const Candidates& candidates) {
  std::set<std::string> unused;
  for (const auto& [column, candidate] : candidates) {
    for (const std::string& text : candidate.texts) {
      if (!candidate.labels.contains(text)) unused.insert(text);
    }
  }
  for (const auto& [column, candidate] : candidates) {
    if (!candidate.has_number) continue;
    for (const std::string& text : candidate.texts) unused.erase(text);
  }
  return {unused.begin(), unused.end()};
}

}  // namespace

absl::StatusOr<FoundLevels> FindLevels(const ModelSettings& model,
                                       std::span<const TableSettings> tables) {
  for (const TableSettings& settings : tables) {
    std::error_code error;
    if (settings.path.empty() || std::filesystem::is_other(settings.path, error))
      return FoundLevels();
  }
  ASSIGN_OR_RETURN(Candidates candidates, ScanTables(model, tables, /*thorough=*/false));
  // Stray words matter only where they could be taken for unused labels.
  if (!UnusedLabels(candidates).empty()) {
    ASSIGN_OR_RETURN(candidates, ScanTables(model, tables, /*thorough=*/true));
  }
  Levels levels;
  for (const auto& [column, candidate] : candidates) {
    if (!candidate.open()) continue;
    std::vector<std::string> labels;
    for (const double number : candidate.numbers) labels.push_back(fmt::format("{}", number));
    // Among numbers a word is a fault, which reading the design reports with its line.
    if (labels.empty()) {
      labels.assign(candidate.labels.begin(), candidate.labels.end());
      std::ranges::stable_sort(labels, {}, CollationKey);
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
