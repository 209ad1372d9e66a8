// The relay as a service: its port, its TLS and its clock.
#ifndef COFIT_RELAY_SERVICE_H_
#define COFIT_RELAY_SERVICE_H_

#include <functional>
#include <string>

#include "absl/status/status.h"
#include "common/identity/identity.h"
#include "common/protocol/vitals.h"
#include "common/study.h"

namespace cofit {

struct RelayOptions {
  std::string listen;  // If empty, the port of the relay's address.
  std::function<bool()> stop_requested;
  std::function<void(const Vitals&)> on_vitals;  // May be empty.
};

// Serves until it is asked to stop. The study must have a [relay], whose key `identity` must be.
absl::Status RunRelay(const Study& study, const Identity& identity, const RelayOptions& options);

}  // namespace cofit

#endif  // COFIT_RELAY_SERVICE_H_
