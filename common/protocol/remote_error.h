// Tells a failure that a process only heard of from one of its own.
#ifndef COFIT_COMMON_PROTOCOL_REMOTE_ERROR_H_
#define COFIT_COMMON_PROTOCOL_REMOTE_ERROR_H_

#include <optional>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "cofit/v1/coordinator.pb.h"

namespace cofit {

inline constexpr char kRemotePayload[] = "cofit/remote";

inline absl::Status RemoteError(absl::Status status, const v1::Outcome& outcome) {
  status.SetPayload(kRemotePayload, absl::Cord(outcome.SerializeAsString()));
  return status;
}

// What the coordinator said, if the failure was only heard of.
inline std::optional<v1::Outcome> RemoteOutcome(const absl::Status& status) {
  const auto payload = status.GetPayload(kRemotePayload);
  v1::Outcome outcome;
  if (!payload || !outcome.ParseFromString(std::string(*payload))) return std::nullopt;
  return outcome;
}

// Whether some other process knows more.
inline bool IsRemoteError(const absl::Status& status) {
  return status.GetPayload(kRemotePayload).has_value();
}

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_REMOTE_ERROR_H_
