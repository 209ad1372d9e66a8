#include "agent/table/text/readings.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <string>

#include "absl/strings/ascii.h"
#include "agent/table/source/spelling.h"
#include "agent/table/text/number.h"

namespace cofit {
namespace {

std::optional<double> LabelNumber(std::string_view label) {
  if (IsLikeIdentifier(label)) return std::nullopt;
  const std::optional<double> number = ParseNumber(label, '.');
  if (!number) return ParseTruth(label);
  return std::abs(*number) < kLargestCode ? number : std::nullopt;
}

}  // namespace

bool IsLikeIdentifier(std::string_view label) {
  if (label.size() > 1 && label[0] == '0' && absl::ascii_isdigit(label[1])) return true;
  for (size_t i = 1; i + 1 < label.size(); ++i) {
    if ((label[i] == 'e' || label[i] == 'E') && absl::ascii_isdigit(label[i - 1]) &&
        absl::ascii_isdigit(label[i + 1]))
      return true;
  }
  return false;
}

bool IsNumberLabel(std::string_view label) { return LabelNumber(label).has_value(); }

double KeyOf(std::string_view label) {
  if (const std::optional<double> number = LabelNumber(label)) return *number;
  uint64_t hash = 0;
  for (const unsigned char byte : Tidy(label)) {
    hash = (hash + byte + 1) * 0x9E3779B97F4A7C15;
    hash ^= hash >> 32;
  }
  // The sign, eight bits of the exponent and the fraction.
  const uint64_t exponent = 0x6FF + (hash >> 52 & 0xFF);
  return std::bit_cast<double>((hash & 0x800FFFFFFFFFFFFF) | exponent << 52);
}

}  // namespace cofit
