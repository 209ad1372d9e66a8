#include "agent/data/table/cell.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>

namespace cofit {
namespace {

inline bool ParseFinite(std::string_view text, double& value) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const char* end = text.data() + text.size();
  const auto parsed = fast_float::from_chars(text.data(), end, value);
  return parsed.ec == std::errc() && parsed.ptr == end && std::isfinite(value);
}

}  // namespace

std::optional<double> ParseCellNumber(std::string_view text) {
  double value = 0;
  return ParseFinite(text, value) ? std::optional(value) : std::nullopt;
}

CellReader::CellReader(std::span<const std::string> levels, std::span<const std::string> missing)
    : missing_{"", "NA", "N/A", "NaN", "NULL", "?", ".", "#N/A", "na", "n/a", "nan", "null"} {
  for (int i = 0; i < levels.size(); ++i) levels_.emplace(levels[i], i);
  for (const std::string& mark : missing) {
    missing_.insert(mark);
    if (const auto number = ParseCellNumber(mark)) missing_numbers_.push_back(*number);
  }
}

CellReader::Outcome CellReader::Read(std::string_view cell, double& value) const {
  if (const auto level = levels_.find(cell); level != levels_.end()) {
    value = level->second;
    return Outcome::kValue;
  }
  if (!ParseFinite(cell, value)) {
    return missing_.contains(cell) ? Outcome::kMissing : Outcome::kInvalid;
  }
  for (const double mark : missing_numbers_) {
    if (value == mark) return Outcome::kMissing;
  }
  return levels_.empty() ? Outcome::kValue : Outcome::kInvalid;
}

}  // namespace cofit
