#include "agent/table/text/layout.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "agent/table/text/cell.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

using Outcome = RecordSplitter::Outcome;
using Names = std::set<std::string>;

// Keeps the work small when rows are very wide.
constexpr size_t kSampleCells = 5 * kMaxColumns;

struct Record {
  std::vector<std::string> cells;
  int64_t line = 0;
  size_t end = 0;
  bool quoted = false;  // Its first cell is.
};

// The first records under one dialect.
struct Sample {
  Dialect dialect;
  std::vector<Record> records;
  size_t width = 0;  // The commonest.
  size_t header = 0;
  int names_found = 0;  // Expected names in the header.
  Outcome fault = Outcome::kEnd;
  int64_t fault_line = 0;  // Of the first malformed record.
};

size_t FilledWidth(const std::vector<std::string>& cells) {
  size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

bool IsWord(const std::string& cell) { return !IsUsualMissingMark(cell) && !ParseCellNumber(cell); }

// The header is the first record with the most expected names or, if none has any, with the most
// words among those that are about as wide as the rows. A title has fewer of both.
void FindHeader(const Names& expected, Sample& sample) {
  std::pair<int, int64_t> best = {0, 0};
  for (size_t i = 0; i < sample.records.size(); ++i) {
    const std::vector<std::string>& cells = sample.records[i].cells;
    Names found;
    for (const std::string& cell : cells) {
      if (std::string name = Folded(cell); expected.contains(name)) found.insert(std::move(name));
    }
    const bool fits = cells.size() + 1 >= sample.width && FilledWidth(cells) <= sample.width;
    const int64_t words = fits ? std::ranges::count_if(cells, IsWord) : 0;
    const std::pair<int, int64_t> score = {found.size(), words};
    if (score <= best) continue;
    best = score;
    sample.header = i;
  }
  sample.names_found = best.first;
}

Sample TakeSample(std::string_view text, Dialect dialect, int64_t first_line) {
  Sample sample{.dialect = dialect};
  RecordSplitter records(text, dialect, first_line);
  std::map<size_t, int> widths;
  for (size_t i = 0, cells = 0; i < kSampleRecords && cells < kSampleCells; ++i) {
    const Outcome outcome = records.Next();
    if (outcome == Outcome::kEnd) break;
    cells += records.cells().size();
    if (outcome != Outcome::kRecord) {
      if (sample.fault_line == 0) {
        sample.fault = outcome;
        sample.fault_line = records.line();
      }
      records.SkipLine();
      continue;
    }
    sample.records.push_back({{records.cells().begin(), records.cells().end()},
                              records.line(),
                              records.position(),
                              text[records.start()] == '"'});
    const size_t width = records.cells().size();
    if (++widths[width] >= widths[sample.width]) sample.width = width;
  }
  return sample;
}

// How many records the delimiter splits evenly.
int64_t Evenness(const Sample& sample) {
  if (sample.width < 2) return 0;
  return std::ranges::count_if(sample.records, [&](const Record& record) {
    // In "1,\t2" the tab is only padding.
    const std::string& first = record.cells.front();
    return record.cells.size() == sample.width && !first.ends_with(',') && !first.ends_with(';');
  });
}

Sample ChooseSample(std::string_view text, int64_t first_line, std::optional<char> delimiter,
                    const TableSettings& settings, const Names& expected) {
  const bool has_header = settings.header.empty();
  const auto take = [&](char candidate) {
    Sample sample = TakeSample(text, {candidate, settings.quotes == Quotes::kOneLine}, first_line);
    if (has_header && !settings.skip) FindHeader(expected, sample);
    return sample;
  };
  const auto score = [&](const Sample& sample) {
    return std::tuple(sample.names_found, !has_header && sample.width == settings.header.size(),
                      Evenness(sample));
  };
  Sample best = take(delimiter.value_or(','));
  if (delimiter) return best;
  // A tie goes against the comma, which is the likeliest to be part of a cell.
  for (const char candidate : {'|', ';', '\t'}) {
    Sample sample = take(candidate);
    if (Evenness(sample) > 0 && score(sample) >= score(best)) best = std::move(sample);
  }
  const bool one_column = settings.header.size() == 1 || (best.names_found > 0 && best.width == 1);
  if (one_column || best.names_found > 1) return best;
  Sample spaced = take(' ');
  const bool even = 2 * Evenness(spaced) > spaced.records.size();
  const bool better = spaced.names_found > std::max(best.names_found, 1) || best.width < 2;
  return even && better ? std::move(spaced) : std::move(best);
}

// Rows with one cell more than the header may be R's, which start with a name. They may also end
// in a delimiter, or have a decimal comma that splits a number in two.
absl::StatusOr<bool> HasRowNames(const Sample& sample, std::span<const Record> rows,
                                 const std::string& first_column, const std::string& path) {
  Names names;
  bool quoted = true, words = true, rising = true, ends_empty = true, has_points = false;
  double previous = 0;
  for (const Record& row : rows) {
    names.insert(row.cells.front());
    quoted &= row.quoted;
    const std::optional<double> number = ParseNumber(row.cells.front(), '.');
    words &= !number;
    rising &= number > previous && row.cells.front().find('.') == std::string::npos;
    previous = number.value_or(0);
    ends_empty &= row.cells.back().empty();
    has_points |= std::ranges::any_of(row.cells, [](const std::string& cell) {
      return ParseNumber(cell, '.') && !ParseNumber(cell, ',');
    });
  }
  const bool unsplit = sample.dialect.delimiter != ',' || has_points;
  // Under "id", such cells are likelier to be the column itself, with the last one unnamed.
  const std::string first = Folded(first_column);
  const bool identifies = first == "id" || first.ends_with("_id") || first.ends_with(" id");
  const bool like_names = unsplit && !identifies && (words || rising);
  const bool named = names.size() == rows.size() && (quoted || like_names);
  if (ends_empty && !(quoted && rising)) return false;
  if (named && !ends_empty) return true;
  return BadInput(
      "{}:{}: the rows have {} cells but the header has {}. If each row starts with its name, set "
      "`row_names` to true in a site file. Otherwise name every column, and put a cell that "
      "contains {} in double quotes.",
      path, rows.front().line, sample.width, sample.width - 1,
      Quoted({&sample.dialect.delimiter, 1}));
}

// A malformed line is passed over as a title only if what follows it is plainly a header.
bool HeaderIsMalformed(const Sample& sample, const TableSettings& settings) {
  if (sample.fault_line == 0 || sample.names_found > 0) return false;
  if (sample.records.empty()) return true;
  const Record& header = sample.records[sample.header];
  if (header.line < sample.fault_line) return false;
  return settings.skip || !std::ranges::all_of(header.cells, IsWord);
}

// Two exports that were joined have two headers, and the rows under the first are no title.
absl::Status CheckNoTableAbove(const Sample& sample, const std::string& path) {
  constexpr size_t kFewestRows = 2;
  const Record& header = sample.records[sample.header];
  Names names;
  for (const std::string& cell : header.cells) {
    if (IsWord(cell)) names.insert(Folded(cell));
  }
  for (size_t i = 0; i + kFewestRows < sample.header; ++i) {
    const std::vector<std::string>& cells = sample.records[i].cells;
    const auto is_name = [&](const std::string& cell) { return names.contains(Folded(cell)); };
    const auto is_number = [](const std::string& cell) {
      return ParseCellNumber(cell).has_value();
    };
    const auto is_row = [&](const Record& row) {
      return row.cells.size() == cells.size() && std::ranges::any_of(row.cells, is_number);
    };
    if (std::ranges::any_of(cells, is_number) || std::ranges::none_of(cells, is_name) ||
        !std::ranges::all_of(std::span(sample.records).subspan(i + 1, kFewestRows), is_row))
      continue;
    return BadInput(
        "{}:{}: this looks like the header, but so does line {}, which has rows under it. Join the "
        "rows under one header, or set `skip` in a site file to the number of lines above it.",
        path, header.line, sample.records[i].line);
  }
  return absl::OkStatus();
}

// Excel's way to name the delimiter: a first line of "sep=;".
std::optional<char> SepLine(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || Folded(line.substr(0, 4)) != "sep=") return std::nullopt;
  if (std::string_view(",;\t| ").find(line[4]) == std::string_view::npos) return std::nullopt;
  return line[4];
}

}  // namespace

std::span<const std::string> HeaderClues(const TableSettings& settings,
                                         std::span<const std::string> expected) {
  return settings.trusted_names ? *settings.trusted_names : expected;
}

absl::StatusOr<Layout> FindLayout(std::string_view head, const TableSettings& settings,
                                  std::span<const std::string> expected) {
  Layout layout{.columns = settings.header};
  const std::optional<char> sep = SepLine(head.substr(0, LineLength(head)));
  int64_t line = 1;
  for (; line <= std::max<int64_t>(settings.skip.value_or(0), sep.has_value()); ++line) {
    if (layout.rows_start == head.size()) break;
    layout.rows_start += LineLength(head.substr(layout.rows_start));
  }
  Names names;
  for (const std::string& name : HeaderClues(settings, expected)) names.insert(Folded(name));
  for (const auto& [from, to] : settings.rename) names.insert(Folded(from));
  names.erase("");
  const Sample sample =
      ChooseSample(head.substr(layout.rows_start), line,
                   settings.delimiter ? settings.delimiter : sep, settings, names);
  layout.dialect = sample.dialect;
  std::span<const Record> rows = sample.records;
  if (settings.header.empty()) {
    if (HeaderIsMalformed(sample, settings)) {
      return MalformedRecord(settings.path, sample.fault_line, sample.fault);
    }
    if (rows.empty()) {
      return BadInput("{}: the table is empty{}. It needs a header and rows.", settings.path,
                      settings.skip ? " below the lines that `skip` leaves out" : "");
    }
    RETURN_IF_ERROR(CheckNoTableAbove(sample, settings.path));
    layout.columns = rows[sample.header].cells;
    layout.rows_start += rows[sample.header].end;
    rows = rows.subspan(sample.header + 1);
  }

  const auto as_wide = [&](const Record& row) { return row.cells.size() == sample.width; };
  std::vector<Record> regular;
  bool row_names = settings.row_names.value_or(false);
  if (!settings.row_names && sample.width == layout.columns.size() + 1 && !rows.empty() &&
      as_wide(rows.front())) {
    std::ranges::copy_if(rows, std::back_inserter(regular), as_wide);
    ASSIGN_OR_RETURN(row_names,
                     HasRowNames(sample, regular, layout.columns.front(), settings.path));
  }
  // pandas calls the column so when it saves again what it read with its index.
  if (layout.columns.front() == "Unnamed: 0") layout.columns.front().clear();
  if (row_names && !layout.columns.front().empty()) layout.columns.emplace(layout.columns.begin());
  layout.width = layout.columns.size();
  layout.columns.resize(FilledWidth(layout.columns));
  layout.trailing_delimiters =
      sample.width > layout.columns.size() || layout.dialect.delimiter != ',';
  return layout;
}

absl::Status MalformedRecord(const std::string& path, int64_t line, Outcome outcome) {
  if (outcome == Outcome::kTooWide) {
    return BadInput("{}:{}: the row has more than {} cells. Save only the columns that you need.",
                    path, line, kMaxColumns);
  }
  return BadInput(
      "{}:{}: {}. End a quoted cell with a quote, and write a quote inside it twice. If no cell "
      "has a line break, set quotes = \"one-line\" in a site file.",
      path, line,
      outcome == Outcome::kOpenQuote ? "a quote never closes" : "text follows a closing quote");
}

}  // namespace cofit
