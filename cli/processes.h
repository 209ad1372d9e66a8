// `fit --processes`: a real coordinator and one agent process a site, on free loopback ports.
//
// Each child is given the parent's own command line, plus --role and --addresses. So it reads the
// same study from the same files or flags, its messages name the user's files, and no file is made.
#ifndef COFIT_CLI_PROCESSES_H_
#define COFIT_CLI_PROCESSES_H_

#include "absl/status/status.h"
#include "cli/command.h"
#include "cli/local_study.h"

namespace cofit {

// Prints and ends as the fit in one process does. With --role, plays that child's part.
absl::Status FitAsProcesses(const Arguments& arguments, const LocalStudy& local);

}  // namespace cofit

#endif  // COFIT_CLI_PROCESSES_H_
