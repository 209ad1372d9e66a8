// Why a dial failed, in classes that each have their own remedy.
#ifndef COFIT_COMMON_RPC_DIAL_FAILURE_H_
#define COFIT_COMMON_RPC_DIAL_FAILURE_H_

#include <grpcpp/support/status.h>

#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"

namespace cofit {

enum class DialFailure {
  kNameLookup,         // The host's name did not resolve.
  kConnectionRefused,  // The host is there, but nothing listens on the port.
  kHandshake,          // Something listens, but only one end speaks TLS, or it is not gRPC.
  kWrongIdentity,      // The server has not the pinned key, or its certificate does not hold.
  kRefused,            // The right server does not accept this party's identity.
  kOther
};

// What this end held against a server's certificate. The handshake sets it, on any thread.
class Objection {
 public:
  void Set(const std::string& reason);
  std::string Get() const;

 private:
  mutable absl::Mutex mutex_;
  std::string reason_ ABSL_GUARDED_BY(mutex_);
};

// For a call that ended with `status` before any message came, and with no objection.
DialFailure Classify(const grpc::Status& status);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_DIAL_FAILURE_H_
