#include "agent/design/piece.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/design/model.h"
#include "common/error.h"

namespace cofit {
namespace {

// So many rows' text stays in the first cache while each column is read.
constexpr size_t kTileRows = 64;

template <typename T>
void KeepRows(std::span<const int> reasons, std::vector<T>& values) {
  size_t kept = 0;
  for (size_t row = 0; row < reasons.size(); ++row) {
    values[kept] = values[row];
    kept += reasons[row] < 0;
  }
  values.resize(kept);
}

}  // namespace

void RowValues::Clear(size_t slots) {
  lines.clear();
  columns.resize(slots);
  for (std::vector<double>& column : columns) column.clear();
}

void RowValues::Append(const RowValues& other, size_t from, size_t to) {
  lines.insert(lines.end(), other.lines.data() + from, other.lines.data() + to);
  for (size_t slot = 0; slot < columns.size(); ++slot) {
    const double* values = other.columns[slot].data();
    columns[slot].insert(columns[slot].end(), values + from, values + to);
  }
}

void PieceReader::Read(const Chunk& chunk, Piece& piece) {
  piece.fault = ReadByColumn(chunk, piece.rows) ? absl::OkStatus() : ReadByRow(chunk, piece.rows);
  piece.last_line = piece.rows.lines.empty() ? 0 : piece.rows.lines.back();
  DropRows(piece);
}

bool PieceReader::ReadByColumn(const Chunk& chunk, RowValues& rows) {
  if (!table_.Split(chunk, grid_)) return false;
  rows.lines.resize(grid_.rows());
  std::iota(rows.lines.begin(), rows.lines.end(), chunk.first_line);
  rows.columns.resize(frame_.slots());
  for (std::vector<double>& column : rows.columns) column.resize(rows.size());
  for (size_t first = 0; first < rows.size(); first += kTileRows) {
    const size_t count = std::min(kTileRows, rows.size() - first);
    for (int slot = 0; slot < frame_.slots(); ++slot) {
      if (!frame_.ReadColumn(slot, grid_, first, {&rows.columns[slot][first], count})) return false;
    }
  }
  return !weights_ || std::ranges::none_of(rows.columns[*weights_], [](double w) { return w < 0; });
}

absl::Status PieceReader::ReadByRow(const Chunk& chunk, RowValues& rows) {
  rows.Clear(frame_.slots());
  return table_.ForEachRow(chunk, [&](auto cells, int64_t line) -> absl::Status {
    ASSIGN_OR_RETURN(const std::string* missing, frame_.Stage(cells, line));
    if (missing == nullptr && weights_ && frame_.Staged(*weights_) < 0) {
      return frame_.CellError(*weights_, cells, line, kNegativeWeight);
    }
    rows.lines.push_back(line);
    for (int slot = 0; slot < frame_.slots(); ++slot) {
      rows.columns[slot].push_back(frame_.Staged(slot));
    }
    return absl::OkStatus();
  });
}

// Also takes the sums, since they show which columns have a missing value.
void PieceReader::DropRows(Piece& piece) {
  RowValues& rows = piece.rows;
  const int slots = frame_.slots();
  piece.sums.resize(slots);
  piece.dropped.assign(slots + 1, 0);
  reasons_.assign(rows.size(), -1);
  const auto blame = [&](int slot, int reason, auto drops) {
    const std::vector<double>& values = rows.columns[slot];
    for (size_t row = 0; row < values.size(); ++row) {
      if (!drops(values[row]) || reasons_[row] >= 0) continue;
      reasons_[row] = reason;
      ++piece.dropped[reason];
    }
  };
  for (int slot = 0; slot < slots; ++slot) {
    if (piece.sums[slot].Start(rows.columns[slot])) continue;
    blame(slot, slot, [](double value) { return std::isnan(value); });
  }
  if (weights_) blame(*weights_, slots, [](double weight) { return weight == 0; });
  if (std::ranges::max(piece.dropped) == 0) return;
  KeepRows(reasons_, rows.lines);
  for (std::vector<double>& column : rows.columns) KeepRows(reasons_, column);
}

}  // namespace cofit
