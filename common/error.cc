#include "common/error.h"

namespace cofit {

int ExitStatus(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return 0;
    case absl::StatusCode::kInvalidArgument:
      return 2;
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kOutOfRange:
      return 3;
    case absl::StatusCode::kPermissionDenied:
    case absl::StatusCode::kUnavailable:
      return 4;
    default:
      return 1;
  }
}

}  // namespace cofit
