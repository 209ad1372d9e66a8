#include "common/error.h"

namespace cofit {

ErrorKind KindOf(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return ErrorKind::kNone;
    case absl::StatusCode::kInvalidArgument:
      return ErrorKind::kBadInput;
    case absl::StatusCode::kFailedPrecondition:
      return ErrorKind::kNoAnswer;
    case absl::StatusCode::kOutOfRange:
      return ErrorKind::kDiverged;
    case absl::StatusCode::kPermissionDenied:
      return ErrorKind::kRefused;
    case absl::StatusCode::kUnavailable:
      return ErrorKind::kAbsent;
    case absl::StatusCode::kCancelled:
      return ErrorKind::kStopped;
    default:
      return ErrorKind::kInternal;
  }
}

}  // namespace cofit
