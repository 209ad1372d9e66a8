#include "agent/table/text/cell.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/table/text/bytes.h"
#include "agent/table/text/decimal.h"
#include "agent/table/text/readings.h"
#include "agent/table/text/records.h"
#include "common/log.h"

namespace cofit {
namespace {

// Reads from the row `first` on until a cell is no plain decimal, and returns how many were.
COFIT_ALSO_AVX2 size_t ParseDecimals(Grid::Column cells, size_t first, char mark,
                                     std::span<double> values) {
  size_t i = 0;
  while (i < values.size() && ParsePaddedDecimal(cells[first + i], mark, values[i])) ++i;
  return i;
}

}  // namespace

bool IsUsualMissingMark(std::string_view cell) {
  static constexpr std::array<std::string_view, 12> kMarks = {
      "", "NA", "N/A", "NaN", "NULL", "?", ".", "#N/A", "na", "n/a", "nan", "null"};
  return std::ranges::find(kMarks, cell) != kMarks.end();
}

CellReader::CellReader(std::span<const std::string> levels, std::span<const std::string> missing,
                       ColumnStyle style)
    : style_(style), mark_(style.decimal.value_or('\0')) {
  for (int i = 0; i < levels.size(); ++i) levels_.emplace(levels[i], i);
  for (int i = 0; i < levels.size(); ++i) {
    levels_.emplace(Tidy(levels[i]), i);
    std::optional<double> number = ParseNumber(levels[i], '.');
    if (!number) number = ParseTruth(levels[i]);
    if (number && std::abs(*number) < kLargestCode) numbered_levels_.emplace(*number, i);
  }
  for (const std::string& mark : missing) {
    missing_.insert(Tidy(mark));
    // A site file has decimal points, unless it quotes the table.
    const bool quotes_table = mark_ == ',' && mark.find(',') != std::string::npos;
    const auto number = quotes_table ? ParseNumber(mark, ',') : ParseCellNumber(mark);
    if (number) missing_numbers_.push_back(*number);
  }
  Learn("");
  for (const std::string& label : levels) Learn(label);
  for (const char* word : {"NA", "TRUE", "FALSE", "True", "False", "true", "false"}) Learn(word);
}

void CellReader::Learn(std::string_view cell) {
  Known& known = known_[std::string(cell)];
  known.outcome = ReadAny(cell, known.value);
}

CellReader::Outcome CellReader::ReadOther(std::string_view cell, double& value) const {
  const auto known = known_.find(cell);
  if (known == known_.end()) return ReadAny(cell, value);
  value = known->second.value;
  return known->second.outcome;
}

size_t CellReader::ReadDecimals(const Grid& grid, int column, size_t first,
                                std::span<double> values) const {
  const Grid::Column cells = grid.Written(column);
  if (cells[first].data() - grid.text().data() < kDecimalWindow) return 0;
  const size_t count = ParseDecimals(cells, first, mark_, values);
  for (const double number : missing_numbers_)
    std::ranges::replace(values.first(count), number, NAN);
  return count;
}

std::optional<double> CellReader::Number(std::string_view cell) const {
  if (double value = 0; ParseShortDecimal(cell, mark_, value)) return value;
  if (style_.decimal) return ParseNumber(cell, mark_);
  const std::optional<double> point = ParseNumber(cell, '.');
  const std::optional<double> comma = ParseNumber(cell, ',');
  if (point && comma && *point != *comma) return std::nullopt;
  return point ? point : comma;
}

CellReader::Outcome CellReader::ReadAny(std::string_view cell, double& value) const {
  if (const auto level = levels_.find(cell); level != levels_.end()) {
    value = level->second;
    return Outcome::kValue;
  }
  if (missing_.contains(cell)) return Outcome::kMissing;
  std::optional<double> number = Number(cell);
  if (number) {
    if (IsMissingNumber(*number)) return Outcome::kMissing;
  } else if (IsUsualMissingMark(cell)) {
    return Outcome::kMissing;
  } else if (style_.truth) {
    number = ParseTruth(cell);
  }
  if (levels_.empty()) {
    value = number.value_or(0);
    return number ? Outcome::kValue : Outcome::kInvalid;
  }
  if (number && numbered_levels_.count(*number) == 1) {
    value = numbered_levels_.find(*number)->second;
    return Outcome::kValue;
  }
  const auto level = levels_.find(Tidy(cell));
  if (level == levels_.end()) return Outcome::kInvalid;
  value = level->second;
  return Outcome::kValue;
}

std::optional<std::string> CellReader::DecimalFault(std::string_view cell) const {
  if (!levels_.empty() || Number(cell) || !ParseCellNumber(cell)) return std::nullopt;
  if (style_.decimal) {
    return fmt::format(
        "but the column's decimal mark is \"{}\". Correct the cell, or set `decimal` in a site "
        "file",
        mark_);
  }
  return fmt::format(
      "which is ambiguous: {} with a decimal point, {} with a decimal comma. Set `decimal` to "
      "\".\" or \",\" in a site file",
      ShownCell(fmt::format("{}", *ParseNumber(cell, '.'))),
      ShownCell(fmt::format("{}", *ParseNumber(cell, ','))));
}

}  // namespace cofit
