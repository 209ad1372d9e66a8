// `fit --processes`: a real coordinator and one agent process a site, on free loopback ports.
//
// Each is forked, so it starts with the study as the parent read it, and no file is made.
#ifndef COFIT_CLI_PROCESSES_H_
#define COFIT_CLI_PROCESSES_H_

#include "absl/status/status.h"
#include "cli/command.h"
#include "cli/local_study.h"

namespace cofit {

// Prints and ends as the fit in one process does.
absl::Status FitAsProcesses(const Arguments& arguments, const LocalStudy& local);

}  // namespace cofit

#endif  // COFIT_CLI_PROCESSES_H_
