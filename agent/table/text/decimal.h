// Plain decimals such as -12.345, read sixteen bytes at a time. No branch depends on the sign or on
// where the mark is, since data make both unpredictable.
#ifndef COFIT_AGENT_TABLE_TEXT_DECIMAL_H_
#define COFIT_AGENT_TABLE_TEXT_DECIMAL_H_

#include <fast_float/fast_float.h>

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

#include "agent/table/text/number.h"

#if defined(__SSE2__) && defined(__x86_64__)
#include <emmintrin.h>
#endif

namespace cofit {

// ParsePaddedDecimal() may read this many bytes that end where its text does.
inline constexpr size_t kDecimalWindow = 33;

#if defined(__SSE2__) && defined(__x86_64__)
namespace decimal_internal {

inline __m128i Load(const void* place) {
  return _mm_loadu_si128(static_cast<const __m128i*>(place));
}

// Ones in the last `count` bytes of sixteen, for a count from -16 to 32.
inline __m128i LastBytes(int64_t count) {
  static constexpr std::array<uint64_t, 8> kStep = {0, 0, 0, 0, ~0ULL, ~0ULL, ~0ULL, ~0ULL};
  return Load(reinterpret_cast<const char*>(kStep.data()) + 16 + count);
}

// A bit for each of the sixteen bytes before `end` that is `mark`.
inline uint64_t Marks(const char* end, char mark) {
  return static_cast<unsigned>(
      _mm_movemask_epi8(_mm_cmpeq_epi8(Load(end - 16), _mm_set1_epi8(mark))));
}

// The values of the last `count` digits before `end`. All but the last `kept` of them stand one
// byte earlier, before the mark.
inline __m128i Digits(const char* end, int64_t count, int64_t kept) {
  const __m128i after = LastBytes(kept);
  const __m128i joined =
      _mm_or_si128(_mm_and_si128(after, Load(end - 16)), _mm_andnot_si128(after, Load(end - 17)));
  return _mm_and_si128(_mm_sub_epi8(joined, _mm_set1_epi8('0')), LastBytes(count));
}

inline bool AreDigits(__m128i digits) {
  return _mm_movemask_epi8(_mm_adds_epu8(digits, _mm_set1_epi8(127 - 9))) == 0;
}

// Neighbours are joined to numbers of two digits, then of four, eight and sixteen.
inline uint64_t Join(__m128i digits) {
  const __m128i twos = _mm_srli_epi16(_mm_mullo_epi16(digits, _mm_set1_epi16(10 << 8 | 1)), 8);
  const __m128i fours = _mm_madd_epi16(twos, _mm_set1_epi32(1 << 16 | 100));
  const uint64_t eights = _mm_cvtsi128_si64(
      _mm_madd_epi16(_mm_packs_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10000)));
  return (eights & 0xFFFFFFFF) * 100000000 + (eights >> 32);
}

// For 1 to 16 bytes. With a mark, the digits and the power of ten are both exact doubles, so one
// division rounds correctly. Without one, only the conversion rounds.
inline bool ParseShort(const char* end, int64_t size, char mark, bool negative, double& value) {
  // By sign, and by the place of the mark among the sixteen bytes; the last is for no mark.
  static constexpr auto kDivisors = [] {
    std::array<std::array<double, 17>, 2> divisors = {};
    for (int place = 16; place >= 0; --place) {
      divisors[0][place] = place >= 15 ? 1 : 10 * divisors[0][place + 1];
      divisors[1][place] = -divisors[0][place];
    }
    return divisors;
  }();
  const int64_t place = std::countr_zero((Marks(end, mark) | 1 << 16) & ~0ULL << (16 - size));
  const int64_t count = size - 1 + (place >> 4);
  const __m128i digits = Digits(end, count, (15 - place) & 31);
  value = static_cast<double>(static_cast<int64_t>(Join(digits))) / kDivisors[negative][place];
  return AreDigits(digits) && count > 0;
}

// For 17 to 32 bytes, of which at most 19 are significant digits.
inline bool ParseLong(const char* end, int64_t size, char mark, bool negative, double& value) {
  const uint64_t marks = Marks(end - 16, mark) | Marks(end, mark) << 16 | 1ULL << 32;
  const int64_t place = std::countr_zero(marks & ~0ULL << (32 - size));
  const bool whole = place == 32;
  const int64_t count = whole ? size : size - 1, kept = whole ? 32 : 31 - place;
  const __m128i high = Digits(end - 16, count - 16, kept - 16), low = Digits(end, count, kept);
  const uint64_t lead = Join(high);
  if (!AreDigits(_mm_max_epu8(high, low)) || lead >= 1000) return false;
  const fast_float::adjusted_mantissa rounded =
      fast_float::compute_float<fast_float::binary_format<double>>(
          whole ? 0 : -kept, lead * 10000000000000000 + Join(low));
  value = std::bit_cast<double>(rounded.mantissa | static_cast<uint64_t>(rounded.power2) << 52 |
                                static_cast<uint64_t>(negative) << 63);
  return rounded.power2 >= 0;
}

}  // namespace decimal_internal

// The common case of ParseNumber; false proves nothing. The byte after `text` must be readable too.
inline bool ParsePaddedDecimal(std::string_view text, char mark, double& value) {
  const bool negative = *text.data() == '-';
  const char* end = text.data() + text.size();
  const int64_t size = std::ssize(text) - static_cast<int64_t>(negative);
  if (size > 0 && size <= 16) [[likely]]
    return decimal_internal::ParseShort(end, size, mark, negative, value);
  return size > 16 && size <= 32 && decimal_internal::ParseLong(end, size, mark, negative, value);
}
#else
inline bool ParsePaddedDecimal(std::string_view text, char mark, double& value) {
  return ParseShortDecimal(text, mark, value);
}
#endif

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_DECIMAL_H_
