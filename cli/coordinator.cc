#include "cli/command.h"
#include "cli/output.h"
#include "cli/signals.h"
#include "common/error.h"
#include "coordinator/service.h"

namespace cofit {
namespace {

absl::Status Coordinate(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Study study, ReadStudy(arguments.operands[0]));
  CatchStopSignals();
  ProgressLine progress(study);
  const absl::Status status =
      RunCoordinator(study, {.stop_requested = StopRequested,
                             .on_barrier = [&](int64_t iteration) { progress.Show(iteration); }});
  progress.Erase();
  ResendStopSignal();
  return status;
}

}  // namespace

Command CoordinatorCommand() {
  return {
      "coordinator", "STUDY", "Publish a study's schedule and barrier until it is done.", 1, 1, {},
      Coordinate};
}

}  // namespace cofit
