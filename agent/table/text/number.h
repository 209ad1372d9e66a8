// Numbers as tables spell them: either decimal mark, and digits in groups.
#ifndef COFIT_AGENT_TABLE_TEXT_NUMBER_H_
#define COFIT_AGENT_TABLE_TEXT_NUMBER_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace cofit {

// The finite number that all of `text` spells with the decimal mark `mark`, correctly rounded.
// The other mark, a space or an apostrophe may group the digits before it.
std::optional<double> ParseNumber(std::string_view text, char mark);

// As above, with either mark. Where both fit, as in "1.234", it is the point.
std::optional<double> ParseCellNumber(std::string_view text);

// 1 for TRUE and 0 for FALSE, in any case, and as spreadsheets write them in some languages.
std::optional<double> ParseTruth(std::string_view text);

// The common case of ParseNumber; false proves nothing. Up to 15 digits and a power of ten are
// both exact doubles, so one division rounds correctly.
inline bool ParseShortDecimal(std::string_view text, char mark, double& value) {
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
  if (at < text.size() && text[at] == mark) {
    ++at;
    decimals = take_digits();
  }
  // Signs in data are unpredictable, and a product is cheaper than a missed branch.
  value = static_cast<double>(digits) / kPowers[decimals] * (1 - 2 * negative);
  return at == text.size();
}

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_NUMBER_H_
