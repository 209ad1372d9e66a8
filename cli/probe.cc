#include "cli/command.h"
#include "common/error.h"
#include "common/monitor/monitor.h"

namespace cofit {
namespace {

absl::Status AskMonitor(const Arguments& arguments) {
  const absl::StatusOr<Address> address = ParseAddress(arguments.operands[0]);
  // Docker reserves the exit status 2 of a health check.
  if (!address.ok()) return absl::UnknownError(address.status().message());
  return Probe(*address, arguments.Has("ready") ? "/readyz" : "/healthz");
}

}  // namespace

Command ProbeCommand() {
  return {"probe",
          "HOST:PORT",
          "Exit with 0 if the service with this --monitor address is alive, and else with 1.",
          1,
          1,
          {{"ready", "", "ask whether it is ready"}},
          AskMonitor};
}

}  // namespace cofit
