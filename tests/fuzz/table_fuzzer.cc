// The first byte chooses the site's keys, and the rest is the table.
#include <cmath>
#include <cstdint>

#include "agent/table/text/table.h"
#include "tests/fuzz/support.h"

namespace cofit {
namespace {

// Where a chunk can be read by column, that must give what reading by row does.
void CompareWithGrid(const Table& table, const Chunk& chunk) {
  Grid grid;
  if (!table.Split(chunk, grid)) return;
  size_t row = 0;
  const absl::Status read = table.ForEachRow(chunk, [&](auto cells, int64_t line) {
    Require(row < grid.rows() && line == chunk.first_line + row, "each line is a row of the grid");
    for (int i = 0; i < cells.size(); ++i) {
      Require(grid.Cell(row, i) == cells[i], "the grid has the same cells");
      if (i >= 4) continue;
      const CellReader reader({}, {}, table.rules(i).style);
      double alone = 0, in_column = 0;
      const CellReader::Outcome outcome = reader.Read(cells[i], alone);
      if (reader.ReadDecimals(grid, i, row, {&in_column, 1}) == 0) continue;
      Require(outcome == CellReader::Outcome::kValue && in_column == alone,
              "a column has the same values");
    }
    ++row;
    return absl::OkStatus();
  });
  Require(read.ok() && row == grid.rows(), "a grid hides no fault and adds no row");
}

absl::Status ReadTable(uint8_t keys, std::string_view bytes) {
  TableSettings settings{.path = MemoryFile(bytes)};
  std::vector<std::string> expected;
  if (keys & 1) expected = {"y", "x"};
  if (keys & 2) settings.header = {"y", "x"};
  if (keys & 4) settings.skip = 1;
  if (keys & 8) settings.decimal = ',';
  if (keys & 16) settings.rename = {{"x", "z"}};
  if (keys & 32) settings.totals = true;
  if (keys & 128) settings.row_names = true;
  ASSIGN_OR_RETURN(OwnedStream stream, OpenBytes(settings));
  ASSIGN_OR_RETURN(Table table, Table::Open(std::move(stream), settings, expected));

  const std::vector<std::string> labels = {"a", "4", "true", "é b"};
  const std::vector<std::string> missing = {"-9", "lost"};
  int64_t previous = 0;
  const auto visit = [&](std::span<const std::string_view> cells, int64_t line) {
    Require(cells.size() == table.columns().size(), "a row has one cell a column");
    Require(std::exchange(previous, line) < line, "line numbers rise");
    for (int i = 0; i < std::min<int>(cells.size(), 4); ++i) {
      const CellReader reader(std::span(labels).first(i == 2 ? labels.size() : 0),
                              std::span(missing).first(i == 3 ? missing.size() : 0),
                              table.rules(i).style);
      double value = 0;
      const CellReader::Outcome outcome = reader.Read(cells[i], value);
      if (outcome == CellReader::Outcome::kValue)
        Require(std::isfinite(value), "values are finite");
      if (outcome == CellReader::Outcome::kInvalid) reader.Explain(cells[i]);
      if (ParseShortDecimal(cells[i], ',', value)) {
        Require(ParseNumber(cells[i], ',') == value, "the short path agrees with the general one");
      }
    }
    return absl::OkStatus();
  };
  for (Chunk chunk;;) {
    ASSIGN_OR_RETURN(const bool more, table.Read(chunk));
    if (!more) return table.names().Find("y").status();
    CompareWithGrid(table, chunk);
    RETURN_IF_ERROR(table.ForEachRow(chunk, visit));
  }
}

}  // namespace
}  // namespace cofit

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  const std::string_view bytes(reinterpret_cast<const char*>(data) + 1, size - 1);
  cofit::RequireCleanRefusal(cofit::ReadTable(data[0], bytes));
  // Inputs are smaller than a chunk, so the search for a chunk's end is tried on its own.
  cofit::Require(cofit::WholeRecords(bytes, {}) <= bytes.size(), "a chunk ends inside its text");
  return 0;
}
