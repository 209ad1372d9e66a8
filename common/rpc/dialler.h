// How one party reaches the others.
#ifndef COFIT_COMMON_RPC_DIALLER_H_
#define COFIT_COMMON_RPC_DIALLER_H_

#include <grpcpp/grpcpp.h>

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "common/rpc/dial_failure.h"
#include "common/rpc/tls.h"

namespace cofit {

inline constexpr int kLargestMessage = 4 << 20;

// gRPC's settings for both ends of a link.
std::map<std::string, int> LinkArguments(const Study& study);

struct Connection {
  std::shared_ptr<grpc::Channel> channel;
  std::shared_ptr<Objection> objection;
};

// Any thread may call the methods.
class Dialler {
 public:
  // As for EventLoop.
  Dialler(const Study& study, const Identity* identity);

  const std::optional<Tls>& tls() const { return tls_; }

  // A new connection, which is tried once. But a federation's parties keep one that works, since
  // opening it takes several round trips.
  Connection Connect(int party);

  // As EventLoop::fault().
  absl::Status fault() const;

 private:
  const Study& study_;
  std::optional<Tls> tls_;
  mutable absl::Mutex mutex_;
  std::map<int, Connection> kept_ ABSL_GUARDED_BY(mutex_);
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_DIALLER_H_
