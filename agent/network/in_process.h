// The driver that runs all members in one process.
#ifndef COFIT_AGENT_NETWORK_IN_PROCESS_H_
#define COFIT_AGENT_NETWORK_IN_PROCESS_H_

#include <cstdint>
#include <functional>
#include <span>

#include "absl/status/status.h"
#include "agent/network/network.h"
#include "common/schedule.h"

namespace cofit {

// Runs one program for each member of the schedule, until all end or one fails. `on_barrier`, if
// set, is told the iteration of each barrier.
absl::Status RunInProcess(const Schedule& schedule, int64_t barrier_every,
                          std::span<const Program> programs,
                          const std::function<void(int64_t)>& on_barrier = {});

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_IN_PROCESS_H_
