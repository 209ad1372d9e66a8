#include "common/rpc/local_socket.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstddef>
#include <random>

namespace cofit {
namespace {

// `use` is bind or connect.
Socket AtLocalName(const std::string& name, int (*use)(int, const sockaddr*, socklen_t)) {
  Socket made(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  sockaddr_un address{.sun_family = AF_UNIX};
  const size_t length = name.copy(address.sun_path + 1, sizeof address.sun_path - 1);
  if (use(made.descriptor(), reinterpret_cast<const sockaddr*>(&address),
          offsetof(sockaddr_un, sun_path) + 1 + length) != 0) {
    return Socket(-1);
  }
  return made;
}

Socket IfFromThisProcess(Socket socket) {
  ucred other{};
  socklen_t size = sizeof other;
  const bool own = getsockopt(socket.descriptor(), SOL_SOCKET, SO_PEERCRED, &other, &size) == 0 &&
                   other.pid == getpid();
  return own ? std::move(socket) : Socket(-1);
}

}  // namespace

std::string NewLocalName() {
  std::random_device random;
  return fmt::format("cofit-{:08x}{:08x}{:08x}", random(), random(), random());
}

Socket ListenLocally(const std::string& name) {
  Socket made = AtLocalName(name, bind);
  return listen(made.descriptor(), 8) == 0 ? std::move(made) : Socket(-1);
}

Socket AcceptLocally(const Socket& listener) {
  return IfFromThisProcess(Socket(accept4(listener.descriptor(), nullptr, nullptr, SOCK_CLOEXEC)));
}

Socket ConnectLocally(const std::string& name) {
  return IfFromThisProcess(AtLocalName(name, connect));
}

}  // namespace cofit
