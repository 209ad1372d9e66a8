// How one party reaches the others.
#ifndef COFIT_COMMON_RPC_DIALLER_H_
#define COFIT_COMMON_RPC_DIALLER_H_

#include <grpcpp/grpcpp.h>

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "common/protocol/protocol.h"
#include "common/rpc/dial_failure.h"
#include "common/rpc/tls.h"
#include "common/rpc/tunnel.h"

namespace cofit {

inline constexpr int kLargestMessage = 4 << 20;

// How long a direct link may be silent before gRPC pings it.
Time TimeUntilPing(const Study& study);

// gRPC's settings for both ends of a link.
std::map<std::string, int> LinkArguments(const Study& study, Route route);

struct Connection {
  Route route = Route::kDirect;
  std::shared_ptr<grpc::Channel> channel;
  std::shared_ptr<Obstacle> objection;  // Against the server's certificate.
  std::shared_ptr<Obstacle> obstacle;   // At the proxy or the relay.
};

// Any thread may call the methods.
class Dialler {
 public:
  // As for EventLoop.
  Dialler(const Study& study, const Identity* identity);

  const Study& study() const { return study_; }
  const std::optional<Tls>& tls() const { return tls_; }

  // In the order in which to try them: first the last that worked, or else the direct one.
  std::vector<Route> RoutesTo(int party) const;
  void NoteWorking(int party, Route route);

  // A new connection, which is tried once. But a federation's parties keep one that works, by any
  // route, since opening it takes several round trips.
  Connection Connect(int party, Route route);

  // Such as `member "west" at west.example.org:7400`, with the proxy or the relay on that route.
  std::string Describe(int party, Route route) const;
  // To follow a complaint about the key or the handshake on that route. It may be empty.
  std::string Advice(int party, Route route) const;

  // Has the relay's calls passed to the local socket `name`.
  void TakeCalls(const std::string& name);

  // As EventLoop::fault().
  absl::Status fault() const;

 private:
  Tunnel& tunnel() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Study& study_;
  std::optional<Identity> identity_;
  std::optional<Tls> tls_;
  mutable absl::Mutex mutex_;
  // Before the connections, so that it is there to pass on that they have closed.
  std::optional<Tunnel> tunnel_ ABSL_GUARDED_BY(mutex_);
  std::map<int, Connection> kept_ ABSL_GUARDED_BY(mutex_);
  std::map<int, Route> working_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_DIALLER_H_
