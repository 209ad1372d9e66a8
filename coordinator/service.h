// The coordinator as a gRPC service.
#ifndef COFIT_COORDINATOR_SERVICE_H_
#define COFIT_COORDINATOR_SERVICE_H_

#include <cstdint>
#include <functional>
#include <string>

#include "absl/status/status.h"
#include "common/identity/identity.h"
#include "common/protocol/vitals.h"
#include "common/study.h"

namespace cofit {

// Each may be empty, but for `identity` if the study pins keys.
struct CoordinatorOptions {
  const Identity* identity = nullptr;
  // By default as ListenAddress() says.
  std::string listen;
  // Asked many times a second; true ends this process alone. The members wait for another.
  std::function<bool()> stop_requested;
  // Told the iteration of each barrier.
  std::function<void(int64_t)> on_barrier;
  // Whether an earlier process saw every member get its result, and may not have told them all.
  bool succeeded = false;
  // Told when this one sees that, before any member is.
  std::function<void()> on_success;
  // Told how the run stands, many times a second, once the address is served.
  std::function<void(const Vitals&)> on_vitals;
  // For a standing coordinator: told the id of each study that ends, and how.
  std::function<void(const std::string&, const absl::Status&)> on_ended;
};

// Serves one run of the study at the coordinator's address, and returns how it ended.
absl::Status RunCoordinator(const Study& study, const CoordinatorOptions& options = {});

// Serves study after study, until it is asked to stop.
absl::Status RunStandingCoordinator(const Study& federation, const CoordinatorOptions& options);

}  // namespace cofit

#endif  // COFIT_COORDINATOR_SERVICE_H_
