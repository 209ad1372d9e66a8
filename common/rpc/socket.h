// Plain TCP sockets, for what does not go through gRPC.
#ifndef COFIT_COMMON_RPC_SOCKET_H_
#define COFIT_COMMON_RPC_SOCKET_H_

#include <chrono>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "common/rpc/address.h"

namespace cofit {

// An error's message is only the system's reason, such as "Connection refused".
class Socket {
 public:
  // AlreadyExists if a server has the port. Until this one listens, it keeps no server from taking
  // it. The host "::" stands for all interfaces, with or without IPv6.
  static absl::StatusOr<Socket> Bind(const Address& address);

  // `limit` holds for connecting, and then for each read and write. NotFound if the host's name
  // does not resolve.
  static absl::StatusOr<Socket> Connect(const Address& address, std::chrono::seconds limit);

  explicit Socket(int descriptor) : descriptor_(descriptor) {}
  Socket(Socket&& other) noexcept : descriptor_(other.Release()) {}
  ~Socket();

  int descriptor() const { return descriptor_; }
  int Release() { return std::exchange(descriptor_, -1); }

 private:
  int descriptor_;
};

// An error of Socket::Connect() in plain words, such as "nothing listens there".
std::string WhyUnreached(const absl::Status& status);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_SOCKET_H_
