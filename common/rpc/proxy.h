// The HTTP proxy that the environment names, and connections through it.
#ifndef COFIT_COMMON_RPC_PROXY_H_
#define COFIT_COMMON_RPC_PROXY_H_

#include <chrono>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/rpc/address.h"
#include "common/rpc/socket.h"

namespace cofit {

struct Proxy {
  std::string variable;  // The one that names it.
  std::string url;       // It may hold a password, so messages give only the variable.
};

// The proxy for `address`, if there is one. Loopback has none.
std::optional<Proxy> ProxyFor(const Address& address);

struct ProxyUrl {
  Address address;
  std::string credentials;  // USER:PASSWORD, decoded; or empty.
};

// The error quotes no part of the URL.
absl::StatusOr<ProxyUrl> ParseProxyUrl(const Proxy& proxy);

// Blocks until the proxy has joined the socket to `target`. `limit` holds for each step. Any thread
// may call it.
absl::StatusOr<Socket> ConnectThrough(const Proxy& proxy, const Address& target,
                                      std::chrono::seconds limit);

// Not OK once a proxy's URL has proved unusable, or its password wrong. From then on this process
// sends the proxy nothing, since repeating a wrong password locks an account.
absl::Status ProxyFault();

// " through the proxy in $https_proxy", or nothing if `address` has no proxy.
std::string ThroughProxy(const Address& address);

// To follow a complaint about the key or the handshake at `address`. Nothing if it has no proxy.
std::string InspectionAdvice(const Address& address);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_PROXY_H_
