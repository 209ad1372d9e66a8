#ifndef COFIT_COMMON_RELAY_SILENCE_H_
#define COFIT_COMMON_RELAY_SILENCE_H_

#include <algorithm>
#include <chrono>

#include "common/study.h"

namespace cofit::relay {

// How often each end of a link says that it is there.
inline constexpr std::chrono::seconds kBeat(1);

// A link is dead after this many beats in which no byte came. Beats are counted, and not the clock,
// so that time in which a process stood still is not held against the other end.
inline int MostSilentBeats(const Study& study) {
  return static_cast<int>(std::clamp<int64_t>(study.network.patience / kBeat, 5, 15));
}

}  // namespace cofit::relay

#endif  // COFIT_COMMON_RELAY_SILENCE_H_
