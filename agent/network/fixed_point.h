// Exact sums. Doubles become 512-bit two's-complement integers in units of 2^-256, which add with
// wrap-around, so a total does not depend on the order or the route of its parts.
#ifndef COFIT_AGENT_NETWORK_FIXED_POINT_H_
#define COFIT_AGENT_NETWORK_FIXED_POINT_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>

namespace cofit {

// A number is this many words, the least significant first.
inline constexpr int kFixedWords = 8;

// Leaves room to add five million such values below 2^255.
inline constexpr double kLargestSummand = 1e70;

inline bool FitsFixedPoint(double value) { return std::abs(value) <= kLargestSummand; }

inline bool AllFitFixedPoint(std::span<const double> values) {
  int misfits = 0;
  for (const double value : values) misfits += !FitsFixedPoint(value);
  return misfits == 0;
}

// How values become numbers. The first `wide` have one each. The rest are narrow: each is 128 bits
// in units of 2^exponent, and four stand side by side in one number, which is added and masked like
// any other.
struct Encoding {
  // For narrow values that are about `scale` or less. They keep 80 bits below that.
  static Encoding Narrow(size_t wide, double scale);

  size_t Words(size_t values) const;
  // Of the values from `first` on, taken by themselves.
  Encoding From(size_t first) const { return {wide - std::min(wide, first), exponent}; }
  // So many members' narrow values must each be smaller than this.
  double NarrowLimit(int members) const;

  size_t wide = SIZE_MAX;
  int exponent = 0;
};

// Adds each value, which must fit, to its place in `total`. Bits below the unit are dropped.
void AddDoubles(std::span<const double> values, std::span<uint64_t> total, Encoding encoding = {});

// Number by number, for as many as `total` has.
void AddFixed(std::span<const uint64_t> part, std::span<uint64_t> total);
void SubtractFixed(std::span<const uint64_t> part, std::span<uint64_t> total);

// Rounds each total to the nearest double.
void ToDoubles(std::span<const uint64_t> total, std::span<double> values, Encoding encoding = {});

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_FIXED_POINT_H_
