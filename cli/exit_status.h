// The only place that knows which exit status an error has.
#ifndef COFIT_CLI_EXIT_STATUS_H_
#define COFIT_CLI_EXIT_STATUS_H_

#include "absl/status/status.h"
#include "common/error.h"

namespace cofit {

inline int ExitStatus(const absl::Status& status) {
  switch (KindOf(status)) {
    case ErrorKind::kNone:
      return 0;
    case ErrorKind::kBadInput:
      return 2;
    case ErrorKind::kNoAnswer:
    case ErrorKind::kDiverged:
      return 3;
    case ErrorKind::kRefused:
    case ErrorKind::kAbsent:
      return 4;
    case ErrorKind::kStopped:
    case ErrorKind::kInternal:
      break;
  }
  return 1;
}

}  // namespace cofit

#endif  // COFIT_CLI_EXIT_STATUS_H_
