#include "agent/data/table/cell.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace cofit {
namespace {

// Up to 15 digits and a power of ten are both exact doubles, so one division rounds correctly.
inline bool ParseShortDecimal(std::string_view text, double& value) {
  static constexpr std::array kPowers = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6, 1e7,
                                         1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14};
  if (text.empty() || text.size() > kPowers.size()) return false;
  const int negative = static_cast<int>(text.front() == '-');
  size_t at = negative;
  int64_t digits = 0;
  const auto take_digits = [&] {
    const size_t start = at;
    for (; at < text.size() && text[at] >= '0' && text[at] <= '9'; ++at) {
      digits = 10 * digits + (text[at] - '0');
    }
    return at - start;
  };
  if (take_digits() == 0) return false;
  size_t decimals = 0;
  if (at < text.size() && text[at] == '.') {
    ++at;
    decimals = take_digits();
  }
  // Signs in data are unpredictable, and a product is cheaper than a missed branch.
  value = static_cast<double>(digits) / kPowers[decimals] * (1 - 2 * negative);
  return at == text.size();
}

inline bool ParseFinite(std::string_view text, double& value) {
  if (ParseShortDecimal(text, value)) return true;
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
