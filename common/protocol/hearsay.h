// Tells a failure that a process only heard of from one of its own.
#ifndef COFIT_COMMON_PROTOCOL_HEARSAY_H_
#define COFIT_COMMON_PROTOCOL_HEARSAY_H_

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace cofit {

inline constexpr char kHearsayPayload[] = "cofit/hearsay";

inline absl::Status Hearsay(absl::Status status) {
  status.SetPayload(kHearsayPayload, absl::Cord());
  return status;
}

// Whether some other process knows more.
inline bool IsHearsay(const absl::Status& status) {
  return status.GetPayload(kHearsayPayload).has_value();
}

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_HEARSAY_H_
