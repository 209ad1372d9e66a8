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

}  // namespace

absl::StatusOr<Table> Table::Open(const TableSettings& settings,
                                  std::span<const std::string> expected) {
  ASSIGN_OR_RETURN(TextSource source, TextSource::Open(settings.path, settings.encoding));
  Table table(settings.path, std::move(source));
  table.totals_ = settings.totals;
  RETURN_IF_ERROR(table.ReadHead(settings, expected));
  ASSIGN_OR_RETURN(table.names_, ColumnNames::Make(table.layout_.columns, settings, expected));
  return table;
}

absl::Status Table::ReadHead(const TableSettings& settings, std::span<const std::string> expected) {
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
  survey_ = Survey(head.substr(layout_.rows_start), layout_, settings.decimal);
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
  return whole > 0;
}

bool Table::Fits(std::span<const std::string_view> cells) const {
  if (cells.size() <= layout_.width) return cells.size() >= columns().size();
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
    if (totals_ != false && survey_.TotalsLabel(std::span(cells).first(lead + 1))) return false;
    for (size_t i = layout_.width; i < cells.size(); ++i) cells[i] = grid.Cell(row, i);
    if (!Fits(cells)) return false;
  }
  return true;
}

absl::Status Table::ForEachRow(const Chunk& chunk, RowVisitor visit) const {
  RecordSplitter records(chunk.text, layout_.dialect, chunk.first_line);
  for (Outcome outcome = records.Next(); outcome != Outcome::kEnd; outcome = records.Next()) {
    if (outcome != Outcome::kRecord) return MalformedRecord(path_, records.line(), outcome);
    const auto cells = records.cells().first(std::min(records.cells().size(), columns().size()));
    if (const auto label = totals_ == false ? std::nullopt : survey_.TotalsLabel(cells)) {
      if (totals_ == true) continue;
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
