#include "agent/data/table/table.h"

#include <algorithm>

#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

using Outcome = RecordSplitter::Outcome;
constexpr size_t kChunkBytes = 256 << 10;
constexpr size_t kMaxRecordBytes = 16 << 20;

}  // namespace

absl::StatusOr<Table> Table::Open(const TableSettings& settings) {
  ASSIGN_OR_RETURN(TextSource source, TextSource::Open(settings.path));
  Table table(settings.path, std::move(source));
  RETURN_IF_ERROR(table.source_.Append(kChunkBytes, table.pending_));
  table.dialect_ = DetectDialect(table.pending_);
  table.columns_ = settings.header;
  if (settings.header.empty()) RETURN_IF_ERROR(table.ReadHeader());
  RETURN_IF_ERROR(table.Rename(settings));
  return table;
}

absl::Status Table::ReadHeader() {
  Chunk chunk;
  while (true) {
    ASSIGN_OR_RETURN(const bool more, Read(chunk));
    if (!more) return BadInput("{}: the table is empty. It needs a header and rows.", path_);
    RecordSplitter records(chunk.text, dialect_, chunk.first_line);
    const Outcome outcome = records.Next();
    if (outcome == Outcome::kEnd) continue;
    if (outcome != Outcome::kRecord) return Malformed(outcome, records.line());
    columns_.assign(records.cells().begin(), records.cells().end());
    pending_.insert(0, chunk.text, records.position());
    line_ = records.next_line();
    return absl::OkStatus();
  }
}

absl::Status Table::Rename(const TableSettings& settings) {
  std::vector<std::string> renamed = columns_;
  for (const auto& [from, to] : settings.rename) {
    ASSIGN_OR_RETURN(const int column, Find(from));
    renamed[column] = to;
  }
  columns_ = std::move(renamed);
  return absl::OkStatus();
}

absl::StatusOr<int> Table::Find(const std::string& name) const {
  const auto found = std::ranges::find(columns_, name);
  if (found == columns_.end()) {
    return BadInput(
        "{}: there is no column {}.{} The columns are: {}. Correct the name, or set `rename` "
        "(or `header`, if the table has no header row) in a site file.",
        path_, Quoted(name), DidYouMean(name, columns_), ListOf(columns_));
  }
  if (std::find(found + 1, columns_.end(), name) != columns_.end()) {
    return BadInput("{}: two columns are called {}. Give each its own name.", path_, Quoted(name));
  }
  return static_cast<int>(found - columns_.begin());
}

absl::StatusOr<bool> Table::Read(Chunk& chunk) {
  chunk.text = pending_;
  chunk.first_line = line_;
  size_t whole = 0;
  do {
    if (chunk.text.size() >= kMaxRecordBytes) {
      return BadInput("{}:{}: the row is longer than {} MiB. Look for a quote that never closes.",
                      path_, line_, kMaxRecordBytes >> 20);
    }
    // Doubling keeps the time linear in the length of a very long record.
    if (!source_.ended()) {
      RETURN_IF_ERROR(source_.Append(std::max(kChunkBytes, chunk.text.size()), chunk.text));
    }
    whole = source_.ended() ? chunk.text.size() : WholeRecords(chunk.text, dialect_);
  } while (whole == 0 && !source_.ended());
  pending_.assign(chunk.text, whole);
  chunk.text.resize(whole);
  line_ += CountLineEnds(chunk.text);
  return whole > 0;
}

absl::Status Table::ForEachRow(const Chunk& chunk, RowVisitor visit) const {
  RecordSplitter records(chunk.text, dialect_, chunk.first_line);
  for (Outcome outcome = records.Next(); outcome != Outcome::kEnd; outcome = records.Next()) {
    if (outcome != Outcome::kRecord) return Malformed(outcome, records.line());
    if (records.cells().size() != columns_.size()) {
      return BadInput(
          "{}:{}: the row has {} cells but the header has {}. Give each column one cell, and put "
          "a cell that contains {} in double quotes.",
          path_, records.line(), records.cells().size(), columns_.size(),
          Quoted({&dialect_.delimiter, 1}));
    }
    RETURN_IF_ERROR(visit(records.cells(), records.line()));
  }
  return absl::OkStatus();
}

absl::Status Table::Malformed(Outcome outcome, int64_t line) const {
  return BadInput(
      "{}:{}: {}. End a quoted cell with a quote, and write a quote inside it twice.", path_, line,
      outcome == Outcome::kOpenQuote ? "a quote never closes" : "text follows a closing quote");
}

}  // namespace cofit
