// Turns a cell's text into a number.
#ifndef COFIT_AGENT_DATA_TABLE_CELL_H_
#define COFIT_AGENT_DATA_TABLE_CELL_H_

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cofit {

// The finite number that all of `text` spells, correctly rounded.
std::optional<double> ParseCellNumber(std::string_view text);

// Reads the cells of one column.
class CellReader {
 public:
  enum class Outcome { kValue, kMissing, kInvalid };

  // With `levels`, a cell's value is its label's place among them. `missing` adds to the usual
  // marks of a missing value.
  CellReader(std::span<const std::string> levels, std::span<const std::string> missing);

  Outcome Read(std::string_view cell, double& value) const;

 private:
  std::map<std::string, int, std::less<>> levels_;
  std::set<std::string, std::less<>> missing_;
  std::vector<double> missing_numbers_;  // So that "-9" also covers "-9.0".
};

}  // namespace cofit

#endif  // COFIT_AGENT_DATA_TABLE_CELL_H_
