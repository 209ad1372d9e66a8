// The cofit program, with a cost of one's own. docs/custom-costs.md has an example.
#ifndef COFIT_CLI_INCLUDE_COFIT_PROGRAM_H_
#define COFIT_CLI_INCLUDE_COFIT_PROGRAM_H_

#include "cofit/problem.h"

namespace cofit {

// Runs the command line as `cofit` does, and gives the exit status. If `make` is set, it is asked
// for the problem of each site that this process holds. `fit --processes` forks, so start no thread
// before this call.
int Main(int argc, char** argv, const ProblemMaker& make = {});

}  // namespace cofit

#endif  // COFIT_CLI_INCLUDE_COFIT_PROGRAM_H_
