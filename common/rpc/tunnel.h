// Carries gRPC's connections where gRPC cannot go itself: through the relay, or through a proxy.
#ifndef COFIT_COMMON_RPC_TUNNEL_H_
#define COFIT_COMMON_RPC_TUNNEL_H_

#include <chrono>
#include <memory>
#include <string>

#include "common/identity/identity.h"
#include "common/rpc/dial_failure.h"
#include "common/study.h"

namespace cofit {

// How long a connection may take to open. `cofit check --network` allows less, so that a link which
// passes the check has time to spare in a run.
inline constexpr std::chrono::seconds kTimeToConnect(8);

enum class Route { kDirect, kRelay };

// gRPC speaks its own TLS to a local socket, and a thread of the tunnel's passes the bytes on. Any
// thread may call the methods.
class Tunnel {
 public:
  // The study must outlive the tunnel.
  Tunnel(const Study& study, const Identity& identity);
  // Waits briefly for the last bytes to leave.
  ~Tunnel();

  // A target at which gRPC reaches `party`, once. The direct route is through the party's proxy.
  // If the route fails, `obstacle` has the reason before gRPC sees the failure.
  std::string Open(int party, Route route, std::shared_ptr<Obstacle> obstacle);

  // From now on stays connected to the relay, and passes calls to the local socket `name`.
  void TakeCalls(const std::string& name);

  // Whether the last attempt to reach the relay failed.
  bool relay_down() const;

 private:
  class Worker;
  std::unique_ptr<Worker> worker_;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_TUNNEL_H_
