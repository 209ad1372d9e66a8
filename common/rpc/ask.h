// Single questions to a service, from outside a run. They join nothing, and change nothing there.
#ifndef COFIT_COMMON_RPC_ASK_H_
#define COFIT_COMMON_RPC_ASK_H_

#include "absl/status/statusor.h"
#include "cofit/v1/coordinator.pb.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

// Both take at most 5 s, and any thread may call them. The study must have passed
// CheckAddresses(), and `identity` must be given if it pins keys. An error names the party, the
// cause and the remedy.
absl::Status AskHealth(const Study& study, const Identity* identity, int party);
absl::StatusOr<v1::StatusResponse> AskStatus(const Study& study, const Identity* identity);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_ASK_H_
