// Weighted sums of short vectors, which is most of what a small agent does.
#ifndef COFIT_AGENT_LINALG_COMBINE_H_
#define COFIT_AGENT_LINALG_COMBINE_H_

#include <cstring>

#include "agent/linalg/matrix.h"

namespace cofit {

struct Multiple {
  double factor;
  const double* vector;
};

namespace internal {

// The sums of a few neighbouring entries stay in registers. Gives the first entry that is left.
template <typename Entries, size_t kCount>
[[gnu::always_inline]] inline size_t CombineSome(size_t first, size_t terms, const auto& term,
                                                 Slice out) {
  constexpr size_t kWidth = sizeof(Entries) / sizeof(double);
  for (; first + kCount * kWidth <= out.size(); first += kCount * kWidth) {
    Entries sums[kCount] = {};
    for (size_t j = 0; j < terms; ++j) {
      const Multiple next = term(j);
#pragma GCC unroll 4
      for (size_t k = 0; k < kCount; ++k) {
        Entries entries;
        std::memcpy(&entries, next.vector + first + k * kWidth, sizeof entries);
        sums[k] += next.factor * entries;
      }
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < kCount; ++k)
      std::memcpy(&out[first + k * kWidth], &sums[k], sizeof(Entries));
  }
  return first;
}

}  // namespace internal

// out = the sum of the Multiples term(0) to term(terms - 1), added in that order.
[[gnu::always_inline]] inline void Combine(size_t terms, const auto& term, Slice out) {
  using Pair = double __attribute__((vector_size(16)));
  size_t done = internal::CombineSome<Pair, 4>(0, terms, term, out);
  done = internal::CombineSome<Pair, 1>(done, terms, term, out);
  internal::CombineSome<double, 1>(done, terms, term, out);
}

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_COMBINE_H_
