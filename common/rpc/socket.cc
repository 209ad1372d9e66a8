#include "common/rpc/socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <functional>
#include <memory>

namespace cofit {
namespace {

template <typename Value>
void SetOption(int descriptor, int level, int name, const Value& value) {
  setsockopt(descriptor, level, name, &value, sizeof value);
}

// A socket for the first of the host's addresses with which `use` succeeds.
absl::StatusOr<Socket> Open(const Address& address,
                            const std::function<bool(int, const addrinfo&)>& use) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found);
  if (error != 0) return absl::NotFoundError(gai_strerror(error));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owned(found, freeaddrinfo);
  int reason = 0;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    Socket made(socket(entry->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (made.descriptor() >= 0 && use(made.descriptor(), *entry)) return made;
    reason = errno == EINPROGRESS ? ETIMEDOUT : errno;
  }
  if (reason == EAFNOSUPPORT) return absl::UnimplementedError(std::strerror(reason));
  if (reason == EADDRINUSE) return absl::AlreadyExistsError(std::strerror(reason));
  return absl::UnavailableError(std::strerror(reason));
}

}  // namespace

absl::StatusOr<Socket> Socket::Bind(const Address& address) {
  absl::StatusOr<Socket> bound = Open(address, [](int descriptor, const addrinfo& entry) {
    SetOption(descriptor, SOL_SOCKET, SO_REUSEADDR, 1);
    if (entry.ai_family == AF_INET6) SetOption(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    return bind(descriptor, entry.ai_addr, entry.ai_addrlen) == 0;
  });
  if (address.host == "::" && absl::IsUnimplemented(bound.status()))
    return Bind({"0.0.0.0", address.port});
  return bound;
}

absl::StatusOr<Socket> Socket::Connect(const Address& address, std::chrono::seconds limit) {
  return Open(address, [limit](int descriptor, const addrinfo& entry) {
    for (const int name : {SO_SNDTIMEO, SO_RCVTIMEO})
      SetOption(descriptor, SOL_SOCKET, name, timeval{.tv_sec = limit.count()});
    if (connect(descriptor, entry.ai_addr, entry.ai_addrlen) != 0) return false;
    // Linux queues the ICMP errors of a connection's first tries, and epoll would report them for
    // as long as it lives.
    for (msghdr error{}; recvmsg(descriptor, &error, MSG_ERRQUEUE | MSG_DONTWAIT) >= 0;) error = {};
    return true;
  });
}

std::string WhyUnreached(const absl::Status& status) {
  if (absl::IsNotFound(status)) return "its name does not resolve";
  if (status.message() == std::strerror(ECONNREFUSED)) return "nothing listens there";
  return std::string(status.message());
}

Socket::~Socket() {
  if (descriptor_ >= 0) close(descriptor_);
}

}  // namespace cofit
