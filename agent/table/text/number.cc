#include "agent/table/text/number.h"

#include <fast_float/fast_float.h>

#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace cofit {
namespace {

std::optional<double> ParseUngrouped(std::string_view text, char mark) {
  double value = 0;
  const char* end = text.data() + text.size();
  const auto parsed = fast_float::from_chars_advanced(
      text.data(), end, value, fast_float::parse_options(fast_float::chars_format::general, mark));
  if (parsed.ec != std::errc() || parsed.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool Consume(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// Moves the digits that start `text` to `digits`, and counts them.
size_t TakeDigits(std::string_view& text, std::string& digits) {
  size_t count = 0;
  while (count < text.size() && absl::ascii_isdigit(text[count])) ++count;
  digits += text.substr(0, count);
  text.remove_prefix(count);
  return count;
}

// Groups of three, as in 1,234,567, or India's pairs before the last three, as in 12,34,567.
std::optional<double> ParseGrouped(std::string_view text, char mark) {
  std::string digits;
  const size_t lead = TakeDigits(text, digits);
  if (lead == 0 || lead > 3 || digits[0] == '0') return std::nullopt;
  for (const std::string_view separator :
       {mark == '.' ? "," : ".", " ", "'", "’", "\u00A0", "\u2009", "\u202F"}) {
    if (!Consume(text, separator)) continue;
    const size_t inner = TakeDigits(text, digits);
    size_t last = inner;
    while (last == inner && Consume(text, separator)) last = TakeDigits(text, digits);
    const bool indian = inner == 2 && lead <= 2 && separator == ",";
    if (last != 3 || (inner != 3 && !indian)) return std::nullopt;
    if (Consume(text, {&mark, 1})) TakeDigits(text, digits += mark);
    return text.empty() ? ParseUngrouped(digits, mark) : std::nullopt;
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> ParseNumber(std::string_view text, char mark) {
  if (const auto value = ParseUngrouped(text, mark)) return value;
  const bool negative = Consume(text, "-") || Consume(text, "\u2212");
  if (!negative) Consume(text, "+");
  if (text.empty() || text.front() == '-') return std::nullopt;
  std::optional<double> value = ParseUngrouped(text, mark);
  if (!value) value = ParseGrouped(text, mark);
  return value && negative ? -*value : value;
}

std::optional<double> ParseCellNumber(std::string_view text) {
  const std::optional<double> value = ParseNumber(text, '.');
  return value ? value : ParseNumber(text, ',');
}

std::optional<double> ParseTruth(std::string_view text) {
  static constexpr std::array<std::pair<const char*, const char*>, 6> kWords = {
      {{"true", "false"},
       {"wahr", "falsch"},
       {"vrai", "faux"},
       {"verdadero", "falso"},
       {"vero", "falso"},
       {"waar", "onwaar"}}};
  const absl::string_view word(text.data(), text.size());
  for (const auto& [yes, no] : kWords) {
    if (absl::EqualsIgnoreCase(word, yes)) return 1;
    if (absl::EqualsIgnoreCase(word, no)) return 0;
  }
  return std::nullopt;
}

}  // namespace cofit
