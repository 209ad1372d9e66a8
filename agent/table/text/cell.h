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

namespace cofit {

// How one column spells its values.
struct ColumnStyle {
  // With no mark, a cell is a number only if the mark makes no difference or just one fits.
  std::optional<char> decimal;
  bool truth = true;  // TRUE and FALSE are 1 and 0; among other numbers they are stray words.
};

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
    if (levels_.empty() && ParseShortDecimal(cell, mark_, value) && !IsMissingNumber(value)) {
      return Outcome::kValue;
    }
    return ReadOther(cell, value);
  }

  // For a column of numbers: reads from the row `first` on, with NaN for a missing value, until a
  // cell is no plain decimal. Gives the number of cells that it has read.
  size_t ReadDecimals(const Grid& grid, int column, size_t first, std::span<double> values) const;

  // For an invalid cell that is a number with some decimal mark: the cause and the remedy.
  std::optional<std::string> DecimalFault(std::string_view cell) const;

 private:
  // What ReadAny makes of a cell that is likely to come often.
  struct Known {
    Outcome outcome;
    double value = 0;
  };

  bool IsMissingNumber(double value) const {
    return std::ranges::count(missing_numbers_, value) > 0;
  }
  void Learn(std::string_view cell);
  Outcome ReadOther(std::string_view cell, double& value) const;
  // Defines what a cell means. The other ways to read one are short cuts to its answer.
  Outcome ReadAny(std::string_view cell, double& value) const;
  std::optional<double> Number(std::string_view cell) const;

  ColumnStyle style_;
  char mark_;  // Zero, which no cell holds, if the style has none.
  std::map<std::string, int, std::less<>> levels_;
  std::multimap<double, int> numbered_levels_;  // So that "4" also covers "4.0".
  std::set<std::string, std::less<>> missing_;
  std::vector<double> missing_numbers_;
  LabelMap<Known> known_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_CELL_H_
