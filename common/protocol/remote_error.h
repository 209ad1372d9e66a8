// Tells a failure that a process only heard of from one of its own.
#ifndef COFIT_COMMON_PROTOCOL_REMOTE_ERROR_H_
#define COFIT_COMMON_PROTOCOL_REMOTE_ERROR_H_

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace cofit {

inline constexpr char kRemotePayload[] = "cofit/remote";

inline absl::Status RemoteError(absl::Status status) {
  status.SetPayload(kRemotePayload, absl::Cord());
  return status;
}

// Whether some other process knows more.
inline bool IsRemoteError(const absl::Status& status) {
  return status.GetPayload(kRemotePayload).has_value();
}

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_REMOTE_ERROR_H_
