#include "agent/network/fixed_point.h"

#include <algorithm>
#include <array>
#include <bit>

namespace cofit {
namespace {

using Number = std::array<uint64_t, kFixedWords>;
using Wide = unsigned __int128;

constexpr int kFractionBits = 256;
constexpr int kMantissaBits = 52;
constexpr int kExponentBias = 1023;

void Negate(Number& number) {
  bool carry = true;
  for (uint64_t& word : number) {
    word = ~word + carry;
    carry = carry && word == 0;
  }
}

Number FromDouble(double value) {
  const uint64_t bits = std::bit_cast<uint64_t>(std::abs(value));
  const uint64_t leading_one = uint64_t{1} << kMantissaBits;
  const uint64_t mantissa = leading_one | (bits & (leading_one - 1));
  const int shift =
      static_cast<int>(bits >> kMantissaBits) - kExponentBias - kMantissaBits + kFractionBits;
  Number number{};
  if (shift >= 0) {
    const Wide placed = Wide{mantissa} << (shift % 64);
    number[shift / 64] = static_cast<uint64_t>(placed);
    number[shift / 64 + 1] = static_cast<uint64_t>(placed >> 64);
  } else if (shift > -64) {
    number[0] = mantissa >> -shift;
  }
  if (value < 0) Negate(number);
  return number;
}

double ToDouble(Number number) {
  const bool negative = number.back() >> 63;
  if (negative) Negate(number);
  int top = kFixedWords - 1;
  while (top > 1 && number[top] == 0) --top;
  // The two top words hold more than 53 bits; the lowest bit stands in for all that follow, which
  // is enough to round correctly.
  Wide head = Wide{number[top]} << 64 | number[top - 1];
  for (int i = 0; i < top - 1; ++i) head |= number[i] != 0;
  const double size = std::ldexp(static_cast<double>(head), 64 * (top - 1) - kFractionBits);
  return negative ? -size : size;
}

template <bool kNegated = false>
void Add(const uint64_t* part, uint64_t* total) {
  Wide sum = Wide{kNegated} << 64;
  for (int i = 0; i < kFixedWords; ++i) {
    sum = (sum >> 64) + (kNegated ? ~part[i] : part[i]) + total[i];
    total[i] = static_cast<uint64_t>(sum);
  }
}

}  // namespace

void AddDoubles(std::span<const double> values, std::span<uint64_t> total) {
  for (size_t i = 0; i < values.size(); ++i) {
    if (values[i] != 0) Add(FromDouble(values[i]).data(), &total[i * kFixedWords]);
  }
}

void AddFixed(std::span<const uint64_t> part, std::span<uint64_t> total) {
  for (size_t i = 0; i < total.size(); i += kFixedWords) Add(&part[i], &total[i]);
}

void SubtractFixed(std::span<const uint64_t> part, std::span<uint64_t> total) {
  for (size_t i = 0; i < total.size(); i += kFixedWords) Add<true>(&part[i], &total[i]);
}

void ToDoubles(std::span<const uint64_t> total, std::span<double> values) {
  for (size_t i = 0; i < values.size(); ++i) {
    Number number;
    std::copy_n(&total[i * kFixedWords], kFixedWords, number.begin());
    values[i] = ToDouble(number);
  }
}

}  // namespace cofit
