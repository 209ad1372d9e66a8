// Exact sums. Doubles become 512-bit two's-complement integers in units of 2^-256, which add with
// wrap-around, so a total does not depend on the order or the route of its parts.
#ifndef COFIT_AGENT_NETWORK_FIXED_POINT_H_
#define COFIT_AGENT_NETWORK_FIXED_POINT_H_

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

// Adds each value, which must fit, to its number in `total`. Bits below 2^-256 are dropped.
void AddDoubles(std::span<const double> values, std::span<uint64_t> total);

// Number by number, for as many as `total` has.
void AddFixed(std::span<const uint64_t> part, std::span<uint64_t> total);
void SubtractFixed(std::span<const uint64_t> part, std::span<uint64_t> total);

// Rounds each number to the nearest double.
void ToDoubles(std::span<const uint64_t> total, std::span<double> values);

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_FIXED_POINT_H_
