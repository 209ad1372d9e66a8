// Searches of text that look at many bytes at a time.
#ifndef COFIT_AGENT_TABLE_TEXT_BYTES_H_
#define COFIT_AGENT_TABLE_TEXT_BYTES_H_

#include <cstdint>
#include <string_view>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

// Compiles a function also for processors with AVX2 and the newer instructions on bits.
#if defined(__x86_64__) && !defined(__clang__)
#define COFIT_ALSO_AVX2 __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define COFIT_ALSO_AVX2
#endif

namespace cofit {

inline constexpr size_t kStrideBytes = 64;

// A bit for each of kStrideBytes bytes that is `a` or `b`.
inline uint64_t PlacesOf(const char* bytes, char a, char b) {
  uint64_t places = 0;
#ifdef __SSE2__
#pragma GCC unroll 4
  for (size_t at = 0; at < kStrideBytes; at += 16) {
    const __m128i part = _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + at));
    const __m128i found = _mm_or_si128(_mm_cmpeq_epi8(part, _mm_set1_epi8(a)),
                                       _mm_cmpeq_epi8(part, _mm_set1_epi8(b)));
    places |= static_cast<uint64_t>(_mm_movemask_epi8(found)) << at;
  }
#else
  for (size_t at = 0; at < kStrideBytes; ++at) {
    places |= static_cast<uint64_t>(bytes[at] == a || bytes[at] == b) << at;
  }
#endif
  return places;
}

size_t CountBytes(std::string_view text, char byte);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_BYTES_H_
