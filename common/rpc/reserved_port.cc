#include "common/rpc/reserved_port.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "common/error.h"

namespace cofit {

absl::StatusOr<ReservedPort> ReservedPort::Make() {
  ReservedPort reserved(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  const int on = 1;
  if (reserved.socket_ < 0 || bind(reserved.socket_, generic, size) != 0 ||
      setsockopt(reserved.socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      getsockname(reserved.socket_, generic, &size) != 0) {
    return absl::ResourceExhaustedError(
        fmt::format("cannot get a free port on 127.0.0.1: {}.", std::strerror(errno)));
  }
  reserved.port_ = ntohs(address.sin_port);
  return reserved;
}

ReservedPort::~ReservedPort() {
  if (socket_ >= 0) close(socket_);
}

}  // namespace cofit
