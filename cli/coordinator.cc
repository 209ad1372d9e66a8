#include "cli/command.h"
#include "cli/output.h"
#include "cli/signals.h"
#include "common/error.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "coordinator/service.h"

namespace cofit {
namespace {

absl::Status Coordinate(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Study study, ReadPinnedStudy(arguments.operands[0]));
  ASSIGN_OR_RETURN(const std::optional<Identity> identity,
                   LoadIdentity(study, kCoordinator, arguments.Get("key")));
  CatchStopSignals();
  ProgressLine progress(study);
  const absl::Status status =
      RunCoordinator(study, {.identity = identity ? &*identity : nullptr,
                             .listen = arguments.Get("listen"),
                             .stop_requested = StopRequested,
                             .on_barrier = [&](int64_t iteration) { progress.Show(iteration); }});
  progress.Erase();
  ResendStopSignal();
  return status;
}

}  // namespace

Command CoordinatorCommand() {
  return {"coordinator",
          "STUDY",
          "Publish a study's schedule and barrier until it is done.",
          1,
          1,
          {{"key", "FILE", "its key (default: coordinator.key beside its certificate)"},
           {"listen", "HOST:PORT", "where to listen (default: the port of its address)"}},
          Coordinate};
}

}  // namespace cofit
