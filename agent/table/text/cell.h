// Turns a cell's text into a number.
#ifndef COFIT_AGENT_TABLE_TEXT_CELL_H_
#define COFIT_AGENT_TABLE_TEXT_CELL_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/table/text/grid.h"
#include "agent/table/text/label_map.h"
#include "agent/table/text/number.h"
#include "common/site.h"

namespace cofit {

// How one column spells its values.
struct ColumnStyle {
  // With no mark, a cell is a number only if the mark makes no difference or just one fits.
  std::optional<char> decimal;
  bool truth = true;  // TRUE and FALSE are 1 and 0; among other numbers they are stray words.
  // Whether it may have each. A number among dates is a stray, and so is a date among numbers.
  bool numbers = true, dates = false;
  std::optional<DateOrder> date_order;
  std::vector<std::string> strip;  // Signs and units around its numbers.
  // A number has a decimal point and no groups, unless the format held it as text. It may then have
  // a decimal comma and groups, if `decimal` says so.
  bool typed = false;
};

// `cell` without any of `signs` at its ends, or after its minus.
std::string Stripped(std::string_view cell, std::span<const std::string> signs);

bool IsUsualMissingMark(std::string_view cell);

// Reads the cells of one column.
class CellReader {
 public:
  enum class Outcome { kValue, kMissing, kInvalid };

  // With `levels`, a cell's value is its label's place among them. `missing` adds to the usual
  // marks of a missing value.
  CellReader(std::span<const std::string> levels, std::span<const std::string> missing,
             ColumnStyle style = {});

  Outcome Read(std::string_view cell, double& value) const {
    if (levels_.empty() && style_.numbers && ParseShortDecimal(cell, mark_, value) &&
        !IsMissingNumber(value)) {
      return Outcome::kValue;
    }
    return ReadOther(cell, value);
  }

  // For a column of numbers: reads from the row `first` on, with NaN for a missing value, until a
  // cell is no plain decimal. Gives the number of cells that it has read.
  size_t ReadDecimals(const Grid& grid, int column, size_t first, std::span<double> values) const;

  // For an invalid cell that is nearly a number, a date or a level: the cause and the remedy.
  std::optional<std::string> Explain(std::string_view cell) const;

 private:
  // What ReadAny makes of a cell that is likely to come often.
  struct Known {
    Outcome outcome;
    double value = 0;
  };

  bool IsMissingNumber(double value) const {
    return std::ranges::count(missing_numbers_, value) > 0;
  }
  bool IsMissingDay(std::string_view cell) const;
  void Learn(std::string_view cell);
  Outcome ReadOther(std::string_view cell, double& value) const;
  // Defines what a cell means. The other ways to read one are short cuts to its answer.
  Outcome ReadAny(std::string_view cell, double& value) const;
  std::optional<double> Number(std::string_view cell) const;
  std::optional<int> LevelOf(std::string_view cell, std::optional<double> number) const;
  std::optional<std::string> ExplainDate(std::string_view cell) const;

  ColumnStyle style_;
  char mark_;  // Zero, which no cell holds, if the style has none.
  std::map<std::string, int, std::less<>> levels_;
  std::multimap<double, int> numbered_levels_;  // So that "4" also covers "4.0".
  std::multimap<std::string, int> folded_levels_;
  std::set<std::string, std::less<>> missing_;
  std::vector<double> missing_numbers_, missing_days_;
  LabelMap<Known> known_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_CELL_H_
