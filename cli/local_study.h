// A study whose sites are all on this machine, as the command line of `fit` gives it.
#ifndef COFIT_CLI_LOCAL_STUDY_H_
#define COFIT_CLI_LOCAL_STUDY_H_

#include <vector>

#include "absl/status/statusor.h"
#include "cli/command.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

struct LocalStudy {
  Study study;              // Its roster is filled in.
  std::vector<Site> sites;  // In the roster's order.
};

absl::StatusOr<LocalStudy> ReadLocalStudy(const Arguments& arguments);

}  // namespace cofit

#endif  // COFIT_CLI_LOCAL_STUDY_H_
