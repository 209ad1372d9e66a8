#include "agent/table/text/table.h"

#include <algorithm>

#include "common/error.h"
#include "common/log.h"
#include "common/text.h"

namespace cofit {
namespace {

using Outcome = RecordSplitter::Outcome;
constexpr size_t kChunkBytes = 256 << 10;
constexpr size_t kMaxRecordBytes = 16 << 20;

// Whether a record of several lines is rather rows between two stray quotes: its first and last
// line each have a cell for every column, with numbers in the same ones.
bool LooksLikeRows(std::string_view record, Dialect dialect, size_t width) {
  dialect.one_line = true;
  RecordSplitter lines(record, dialect);
  std::vector<std::string> first, last;
  int64_t wide = 0, all = 0;
  for (; lines.Next() == Outcome::kRecord; ++all) {
    last.assign(lines.cells().begin(), lines.cells().end());
    if (all == 0) first = last;
    wide += last.size() >= width;
  }
  if (all < 2 || width < 2 || first.size() < width || last.size() < width || 2 * wide < all)
    return false;
  int64_t alike = 0;
  for (size_t k = 0; k < width; ++k) {
    if (IsUsualMissingMark(first[k]) || IsUsualMissingMark(last[k]) || first[k].starts_with('"'))
      continue;
    alike += ParseCellNumber(first[k]).has_value() == ParseCellNumber(last[k]).has_value() ? 1 : -1;
  }
  return alike > 0 || all > 4;
}

}  // namespace

absl::StatusOr<Table> Table::Open(OwnedStream bytes, const TableSettings& settings,
                                  std::span<const std::string> expected) {
  Table table(std::move(bytes), settings);
  RETURN_IF_ERROR(table.ReadHead(expected));
  return table;
}

absl::Status Table::SetRules(std::string_view first_rows) {
  survey_ = Survey(first_rows, layout_, settings_);
  for (int k = 0; k < columns().size(); ++k)
    rules_.push_back({survey_.style(k), settings_.missing});
  for (const auto& [name, marks] : settings_.missing_in) {
    ASSIGN_OR_RETURN(const int column, names_.Find(name));
    std::ranges::copy(marks, std::back_inserter(rules_[column].missing));
  }
  for (const auto& [name, mark] : settings_.decimal_in) {
    ASSIGN_OR_RETURN(const int column, names_.Find(name));
    rules_[column].style.decimal = mark;
  }
  for (const auto& [name, part] : settings_.value_labels_in) {
    ASSIGN_OR_RETURN(const int column, names_.Find(name));
    rules_[column].labelled = part;
  }
  for (const auto& [name, codes] : settings_.recode) {
    ASSIGN_OR_RETURN(const int column, names_.Find(name));
    rules_[column].recode = codes;
    rules_[column].style.numbers = true;
  }
  return absl::OkStatus();
}

absl::Status Table::ReadHead(std::span<const std::string> expected) {
  const TableSettings& settings = settings_;
  do {
    RETURN_IF_ERROR(source_.Append(std::max(kChunkBytes, pending_.size()), pending_));
  } while (!source_.ended() && pending_.size() < kMaxRecordBytes &&
           CountLineEnds(pending_) - static_cast<int64_t>(kSampleRecords) <
               settings.skip.value_or(0));
  std::string_view head = pending_;
  if (!source_.ended()) {
    if (head.ends_with('\r')) head.remove_suffix(1);  // It may be half of a CRLF.
    head = head.substr(0, head.find_last_of("\r\n") + 1);
    if (head.empty()) return TooLong();
  }
  ASSIGN_OR_RETURN(layout_, FindLayout(head, settings, expected));
  line_ += CountLineEnds(head.substr(0, layout_.rows_start));
  if (!source_.ended() && line_ <= settings.skip.value_or(0)) {
    return BadInput("{}: `skip` leaves out more than {} MiB. Delete those lines instead.", path_,
                    kMaxRecordBytes >> 20);
  }
  ASSIGN_OR_RETURN(names_, ColumnNames::Make(layout_.columns, settings, expected));
  RETURN_IF_ERROR(SetRules(head.substr(layout_.rows_start)));
  pending_.erase(0, layout_.rows_start);
  return absl::OkStatus();
}

absl::Status Table::TooLong() const {
  return BadInput("{}:{}: the row is longer than {} MiB. Look for a quote that never closes.",
                  path_, line_, kMaxRecordBytes >> 20);
}

absl::StatusOr<bool> Table::Read(Chunk& chunk) {
  chunk.text = pending_;
  chunk.first_line = line_;
  const auto whole_records = [&] {
    return source_.ended() ? chunk.text.size() : WholeRecords(chunk.text, layout_.dialect);
  };
  size_t whole = whole_records();
  while (whole == 0 && !source_.ended()) {
    if (chunk.text.size() >= kMaxRecordBytes) return TooLong();
    // Doubling keeps the time linear in the length of a very long record.
    RETURN_IF_ERROR(source_.Append(std::max(kChunkBytes, chunk.text.size()), chunk.text));
    whole = whole_records();
  }
  pending_.assign(chunk.text, whole);
  chunk.text.resize(whole);
  line_ += CountLineEnds(chunk.text);
  RETURN_IF_ERROR(CheckEnd(chunk));
  return whole > 0;
}

// A shell's pipeline can end well though its first program was cut short.
absl::Status Table::CheckEnd(const Chunk& chunk) const {
  if (settings_.command.empty() || chunk.text.empty() || chunk.text.ends_with('\n') ||
      chunk.text.ends_with('\r'))
    return absl::OkStatus();
  return BadInput(
      "{}:{}: the last line has no end, so the table may be cut short. Have `command` print whole "
      "lines.",
      path_, line_);
}

bool Table::Fits(std::span<const std::string_view> cells) const {
  if (cells.size() <= layout_.width || settings_.typed) return cells.size() >= columns().size();
  return layout_.trailing_delimiters &&
         std::ranges::all_of(cells.subspan(layout_.width), &std::string_view::empty);
}

bool Table::Split(const Chunk& chunk, Grid& grid) const {
  if (!grid.Split(chunk.text, layout_.dialect) || grid.width() < columns().size()) return false;
  std::vector<std::string_view> cells(grid.width());
  for (size_t row = 0; row < grid.rows(); ++row) {
    // Only these cells have a say: up to the first that is filled, and those past the header's.
    size_t lead = 0;
    while (lead < columns().size() && (cells[lead] = grid.Cell(row, lead)).empty()) ++lead;
    if (lead == columns().size()) return false;
    if (settings_.totals != false && survey_.TotalsLabel(std::span(cells).first(lead + 1)))
      return false;
    for (size_t i = layout_.width; i < cells.size(); ++i) cells[i] = grid.Cell(row, i);
    if (!Fits(cells)) return false;
  }
  return true;
}

absl::Status Table::ForEachRow(const Chunk& chunk, RowVisitor visit) const {
  RecordSplitter records(chunk.text, layout_.dialect, chunk.first_line);
  for (Outcome outcome = records.Next(); outcome != Outcome::kEnd; outcome = records.Next()) {
    if (outcome != Outcome::kRecord) return MalformedRecord(path_, records.line(), outcome);
    const std::string_view record =
        std::string_view(chunk.text).substr(records.start(), records.position() - records.start());
    if (!settings_.quotes && records.spans_lines() &&
        LooksLikeRows(record, layout_.dialect, layout_.width)) {
      return BadInput(
          "{}:{}: a quote opens here and closes on line {}, but the lines between look like rows. "
          "If the quotes are strays, set quotes = \"one-line\" in a site file; if it is one cell, "
          "set \"multi-line\".",
          path_, records.line(), records.line() + CountLineEnds(Trim(record)));
    }
    const auto cells = records.cells().first(std::min(records.cells().size(), columns().size()));
    if (const auto label = settings_.totals == false ? std::nullopt : survey_.TotalsLabel(cells)) {
      if (settings_.totals == true) continue;
      return BadInput(
          "{}:{}: column {} has {}, so this looks like a row of totals. Delete the row, or set "
          "`totals` in a site file: true leaves such rows out, false reads them as data.",
          path_, records.line(), Quoted(columns()[*label]), ShownCell(Quoted(cells[*label])));
    }
    if (!Fits(records.cells())) {
      return BadInput(
          "{}:{}: the row has {} cells but the header has {}. Give each column one cell, put a "
          "cell that contains {} in double quotes, and delete notes below the table. If that is "
          "not the delimiter, set `delimiter` in a site file.",
          path_, records.line(), records.cells().size(), layout_.width,
          Quoted({&layout_.dialect.delimiter, 1}));
    }
    RETURN_IF_ERROR(visit(cells, records.line()));
  }
  return absl::OkStatus();
}

}  // namespace cofit
