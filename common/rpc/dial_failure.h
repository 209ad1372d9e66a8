// Why a dial failed, in classes that each have their own remedy.
#ifndef COFIT_COMMON_RPC_DIAL_FAILURE_H_
#define COFIT_COMMON_RPC_DIAL_FAILURE_H_

#include <grpcpp/support/status.h>

#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"

namespace cofit {

enum class DialFailure {
  kNameLookup,         // The host's name did not resolve.
  kConnectionRefused,  // The host is there, but nothing listens on the port.
  kHandshake,          // Something listens, but only one end speaks TLS, or it is not gRPC.
  kWrongIdentity,      // The server has not the pinned key, or its certificate does not hold.
  kRefused,            // The right server, or the relay, does not accept this party's identity.
  kOther
};

// What stood in a connection's way, of which gRPC's status says nothing. Any thread may use it.
class Obstacle {
 public:
  void Set(const absl::Status& why);
  absl::Status Get() const;

 private:
  mutable absl::Mutex mutex_;
  absl::Status why_ ABSL_GUARDED_BY(mutex_);
};

// For a call that ended with `status` before any message came, and with no obstacle.
DialFailure Classify(const grpc::Status& status);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_DIAL_FAILURE_H_
