// The flags by which an agent or a coordinator is watched: its logs and its monitor.
#ifndef COFIT_CLI_MONITORING_H_
#define COFIT_CLI_MONITORING_H_

#include <functional>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "cli/command.h"
#include "common/protocol/vitals.h"

namespace cofit {

Command WithMonitoringFlags(Command command);

// For a command with those flags. It looks at the words before they are parsed, so that a mistake
// among them is reported in the format that was asked for.
absl::Status ChooseLogFormat(const Command& command, std::span<const std::string> words);

// Sets the level of logs and opens the monitor, which lasts as long as a copy of the function that
// updates it. That is empty without --monitor.
absl::StatusOr<std::function<void(const Vitals&)>> StartMonitoring(const Arguments& arguments);

}  // namespace cofit

#endif  // COFIT_CLI_MONITORING_H_
