#include "agent/table/text/cell.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/table/source/dates.h"
#include "agent/table/source/spelling.h"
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

// A placeholder such as 01/01/1900 or 31/12/9999 is the same day in either order.
std::optional<double> DayOfMark(std::string_view mark, std::optional<DateOrder> order) {
  if (const auto day = ParseDay(mark, order)) return day;
  const auto day_first = ParseDay(mark, DateOrder::kDayFirst);
  const auto month_first = ParseDay(mark, DateOrder::kMonthFirst);
  if (day_first && month_first && day_first != month_first) return std::nullopt;
  return day_first ? day_first : month_first;
}

}  // namespace

bool IsUsualMissingMark(std::string_view cell) {
  static constexpr std::array<std::string_view, 12> kMarks = {
      "", "NA", "N/A", "NaN", "NULL", "?", ".", "#N/A", "na", "n/a", "nan", "null"};
  return std::ranges::find(kMarks, cell) != kMarks.end();
}

std::string Stripped(std::string_view cell, std::span<const std::string> signs) {
  const bool minus = cell.starts_with('-');
  cell.remove_prefix(minus);
  for (size_t before = 0; std::exchange(before, cell.size()) != cell.size();) {
    for (const std::string& sign : signs) {
      if (cell.starts_with(sign)) cell = Trim(cell.substr(sign.size()));
      if (cell.ends_with(sign)) cell = Trim(cell.substr(0, cell.size() - sign.size()));
    }
  }
  return (minus ? "-" : "") + std::string(cell);
}

CellReader::CellReader(std::span<const std::string> levels, std::span<const std::string> missing,
                       ColumnStyle style)
    : style_(std::move(style)), mark_(style_.decimal.value_or(style_.typed ? '.' : '\0')) {
  for (int i = 0; i < levels.size(); ++i) levels_.emplace(levels[i], i);
  for (int i = 0; i < levels.size(); ++i) {
    levels_.emplace(Tidy(levels[i]), i);
    folded_levels_.emplace(Folded(levels[i]), i);
    if (IsNumberLabel(levels[i])) numbered_levels_.emplace(KeyOf(levels[i]), i);
  }
  for (const std::string& mark : missing) {
    missing_.insert(Tidy(mark));
    // A site file has decimal points, unless it quotes the table.
    const bool quotes_table = mark_ == ',' && mark.find(',') != std::string::npos;
    const auto number = quotes_table ? ParseNumber(mark, ',') : ParseCellNumber(mark);
    if (number) missing_numbers_.push_back(*number);
    if (const auto day = DayOfMark(mark, style_.date_order)) missing_days_.push_back(*day);
  }
  Learn("");
  for (const std::string& label : levels) Learn(label);
  for (const char* word : {"NA", "TRUE", "FALSE", "True", "False", "true", "false"}) Learn(word);
}

bool CellReader::IsMissingDay(std::string_view cell) const {
  const auto day = missing_days_.empty() ? std::nullopt : ParseDay(cell, style_.date_order);
  return day && std::ranges::count(missing_days_, *day) > 0;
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
  std::string bare;
  if (!style_.strip.empty()) cell = bare = Stripped(cell, style_.strip);
  if (style_.typed) {
    if (const auto text = mark_ == ',' ? ParseNumber(cell, ',') : std::nullopt) return text;
    return cell.find(',') == std::string_view::npos ? ParseNumber(cell, '.') : std::nullopt;
  }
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
  } else if (IsUsualMissingMark(cell) || IsMissingDay(cell)) {
    return Outcome::kMissing;
  } else if (style_.truth) {
    number = ParseTruth(cell);
  }
  if (levels_.empty()) {
    if (!style_.numbers) number.reset();
    if (!number && style_.dates) number = ParseDate(cell, style_.date_order);
  } else {
    number = LevelOf(cell, number);
  }
  value = number.value_or(0);
  return number ? Outcome::kValue : Outcome::kInvalid;
}

// A level by another spelling, if only one can be meant.
std::optional<int> CellReader::LevelOf(std::string_view cell, std::optional<double> number) const {
  if (number && !IsLikeIdentifier(cell) && numbered_levels_.count(*number) == 1)
    return numbered_levels_.find(*number)->second;
  const std::optional<double> day =
      style_.dates ? ParseDate(cell, style_.date_order) : std::nullopt;
  if (const auto level = levels_.find(day ? IsoDate(*day) : Tidy(cell)); level != levels_.end())
    return level->second;
  const std::string folded = Folded(cell);
  return folded_levels_.count(folded) == 1 ? std::optional(folded_levels_.find(folded)->second)
                                           : std::nullopt;
}

std::optional<std::string> CellReader::ExplainDate(std::string_view cell) const {
  const bool in_some_order =
      ParseDate(cell, DateOrder::kDayFirst) || ParseDate(cell, DateOrder::kMonthFirst);
  if (in_some_order && !style_.dates)
    return "which is a date, but the column has numbers. Correct the cell, or list it under "
           "`missing` in a site file";
  if (in_some_order) {
    return fmt::format(
        R"({}. Set `dates` to "dmy" or "mdy" in a site file, or correct the cell)",
        style_.date_order
            ? "whose day and month are in another order than `dates`, or else the first rows, say"
            : "and the first rows do not show whether the day or the month comes first");
  }
  if (!LooksLikeDate(cell) && style_.numbers) return std::nullopt;
  return "which is no date with a year of four digits, though the column has dates. Correct the "
         "cell, or list it under `missing` or `recode` in a site file";
}

std::optional<std::string> CellReader::Explain(std::string_view cell) const {
  if (style_.typed && cell == kNotCalculated)
    return "a formula with no saved value. Open the workbook, have it calculated, and save it";
  if (style_.typed && cell.find(kLabelledWords) != std::string_view::npos) {
    return "so its code may not be the number meant. In a site file, list the code under "
           R"(`missing`, or set `value_labels.COLUMN` to "codes" or "labels")";
  }
  if (!levels_.empty()) {
    const std::optional<double> number = Number(cell);
    const auto same = [&](const auto& level) { return ParseNumber(level.first, '.') == number; };
    const auto level = std::ranges::find_if(levels_, same);
    if (!number || level == levels_.end()) return std::nullopt;
    return fmt::format(
        "which is another code than the level {}. If they mean the same, say so with `recode` in a "
        "site file; if not, add it to the study's levels",
        ShownCell(Quoted(level->first)));
  }
  if (std::optional<std::string> fault = ExplainDate(cell)) return fault;
  const std::string bare = Stripped(cell, style_.strip);
  if (Number(cell = bare) || !ParseCellNumber(cell)) return std::nullopt;
  if (mark_ != '\0') {
    return fmt::format(
        "but the column's decimal mark is \"{}\". Correct the cell, or set `decimal` in a site "
        "file, for all columns or as `decimal.COLUMN`",
        mark_);
  }
  return fmt::format(
      "which is ambiguous: {} with a decimal point, {} with a decimal comma. Set `decimal` to "
      "\".\" or \",\" in a site file",
      ShownCell(fmt::format("{}", *ParseNumber(cell, '.'))),
      ShownCell(fmt::format("{}", *ParseNumber(cell, ','))));
}

}  // namespace cofit
