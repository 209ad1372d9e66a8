#include "agent/network/fixed_point.h"

#include <algorithm>
#include <array>
#include <bit>

#include "common/check.h"

namespace cofit {
namespace {

using Number = std::array<uint64_t, kFixedWords>;
using Wide = unsigned __int128;

constexpr int kFractionBits = 256;
constexpr int kNarrowFractionBits = 80;
constexpr size_t kNarrowPerNumber = 4;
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

// Rounds towards zero, as a cast would, but without a call. The value is below 2^126 in size.
__int128 Truncate(double value) {
  const auto high = static_cast<int64_t>(value * 0x1p-63);
  const auto low = static_cast<int64_t>(value - static_cast<double>(high) * 0x1p63);
  return high * (__int128{1} << 63) + low;
}

// Four signed values as one number. A negative one borrows from the next.
Number FromNarrow(std::span<const double> values, double per_unit) {
  Number number;
  bool borrow = false;
  for (size_t k = 0; k < kNarrowPerNumber; ++k) {
    const __int128 slot = (k < values.size() ? Truncate(values[k] * per_unit) : 0) - borrow;
    borrow = slot < 0;
    number[2 * k] = static_cast<uint64_t>(slot);
    number[2 * k + 1] = static_cast<uint64_t>(slot >> 64);
  }
  return number;
}

void ToNarrow(const uint64_t* number, double unit, std::span<double> values) {
  bool borrow = false;
  for (size_t k = 0; k < values.size(); ++k) {
    const Wide slot = Wide{number[2 * k + 1]} << 64 | number[2 * k];
    values[k] = static_cast<double>(static_cast<__int128>(slot + borrow)) * unit;
    borrow = slot >> 127;
  }
}

}  // namespace

Encoding Encoding::Narrow(size_t wide, double scale) {
  const double usable =
      scale > 1 / kLargestSummand ? std::min(scale, kLargestSummand) : 1 / kLargestSummand;
  return {wide, std::ilogb(usable) - kNarrowFractionBits};
}

size_t Encoding::Words(size_t values) const {
  const size_t narrow = values - std::min(wide, values);
  return (values - narrow + (narrow + kNarrowPerNumber - 1) / kNarrowPerNumber) * kFixedWords;
}

double Encoding::NarrowLimit(int members) const {
  return std::ldexp(1.0, exponent + 127 - std::bit_width(static_cast<unsigned>(members)));
}

void AddDoubles(std::span<const double> values, std::span<uint64_t> total, Encoding encoding) {
  COFIT_CHECK(total.size() >= encoding.Words(values.size()));
  const size_t wide = std::min(encoding.wide, values.size());
  uint64_t* number = total.data();
  for (size_t i = 0; i < wide; ++i, number += kFixedWords) {
    if (values[i] != 0) Add(FromDouble(values[i]).data(), number);
  }
  const double per_unit = std::ldexp(1.0, -encoding.exponent);
  for (size_t i = wide; i < values.size(); i += kNarrowPerNumber, number += kFixedWords)
    Add(FromNarrow(values.subspan(i), per_unit).data(), number);
}

void AddFixed(std::span<const uint64_t> part, std::span<uint64_t> total) {
  for (size_t i = 0; i < total.size(); i += kFixedWords) Add(&part[i], &total[i]);
}

void SubtractFixed(std::span<const uint64_t> part, std::span<uint64_t> total) {
  for (size_t i = 0; i < total.size(); i += kFixedWords) Add<true>(&part[i], &total[i]);
}

void ToDoubles(std::span<const uint64_t> total, std::span<double> values, Encoding encoding) {
  COFIT_CHECK(total.size() >= encoding.Words(values.size()));
  const size_t wide = std::min(encoding.wide, values.size());
  const uint64_t* next = total.data();
  for (size_t i = 0; i < wide; ++i, next += kFixedWords) {
    Number number;
    std::copy_n(next, kFixedWords, number.begin());
    values[i] = ToDouble(number);
  }
  const double unit = std::ldexp(1.0, encoding.exponent);
  for (size_t i = wide; i < values.size(); i += kNarrowPerNumber, next += kFixedWords)
    ToNarrow(next, unit, values.subspan(i, std::min(kNarrowPerNumber, values.size() - i)));
}

}  // namespace cofit
