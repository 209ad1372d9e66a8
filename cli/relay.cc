#include "agent/study/reader.h"
#include "cli/command.h"
#include "cli/monitoring.h"
#include "cli/signals.h"
#include "common/error.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "relay/service.h"

namespace cofit {
namespace {

absl::Status ServeRelay(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const auto on_vitals, StartMonitoring(arguments));
  ASSIGN_OR_RETURN(const Study study, ReadStudyOrFederation(arguments.operands[0]));
  if (study.relay.address.empty()) {
    return BadInput("{} has no [relay]. Add one, with an `address` and a `certificate`.",
                    study.path);
  }
  ASSIGN_OR_RETURN(const std::optional<Identity> identity,
                   LoadIdentity(study, kRelay, arguments.Get("key")));
  CatchStopSignals();
  absl::Status status = RunRelay(
      study, *identity,
      {.listen = arguments.Get("listen"), .stop_requested = StopRequested, .on_vitals = on_vitals});
  ResendStopSignal();
  return status;
}

}  // namespace

Command RelayCommand() {
  return {"relay",
          "FEDERATION",
          "Join the parties of a federation, or of a study, that can only dial out.",
          1,
          1,
          {{"key", "FILE", "its key (default: relay.key beside its certificate)"},
           {"listen", "HOST:PORT", "where to listen (default: the port of its address)"}},
          ServeRelay};
}

}  // namespace cofit
