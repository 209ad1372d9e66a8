#ifndef COFIT_COMMON_PROTOCOL_VITALS_H_
#define COFIT_COMMON_PROTOCOL_VITALS_H_

#include <cstdint>
#include <vector>

namespace cofit {

// How far a service has come, as it sees the run. Anyone who can reach its monitor may read this,
// so it must hold nothing that the coordinator does not know.
struct Vitals {
  enum class Phase { kLoading, kWaiting, kRunning, kEnding };

  Phase phase = Phase::kLoading;
  uint64_t epoch = 0;
  int64_t iteration = 0;
  int64_t members = 0;
  int64_t members_present = 0;
  int64_t dead_links = 0;
  int64_t restarts = 0;          // Epochs that this process has seen end early.
  std::vector<uint32_t> absent;  // The places of those that an agent knows have not joined.
};

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_VITALS_H_
