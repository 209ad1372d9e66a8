#ifndef COFIT_COMMON_RPC_RESERVED_PORT_H_
#define COFIT_COMMON_RPC_RESERVED_PORT_H_

#include <string>
#include <utility>

#include "absl/status/statusor.h"

namespace cofit {

// A free loopback port, held for a server that starts later, in any process. The socket is bound
// but does not listen: Linux then hands the port to nobody else, yet lets a server that asks for it
// by number, with SO_REUSEADDR, have it.
class ReservedPort {
 public:
  static absl::StatusOr<ReservedPort> Make();
  ReservedPort(ReservedPort&& other) noexcept
      : socket_(std::exchange(other.socket_, -1)), port_(other.port_) {}
  ~ReservedPort();

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

 private:
  explicit ReservedPort(int socket) : socket_(socket) {}

  int socket_;
  int port_ = 0;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_RESERVED_PORT_H_
