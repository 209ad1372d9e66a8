#ifndef COFIT_COMMON_RPC_PROXY_H_
#define COFIT_COMMON_RPC_PROXY_H_

#include <optional>
#include <string>

#include "common/rpc/address.h"

namespace cofit {

struct Proxy {
  std::string variable;  // The one that names it.
  std::string url;       // It may hold a password, so messages give only the variable.
};

// The HTTP proxy that the environment names for `address`. gRPC alone would overlook upper-case
// variables and ranges in no_proxy, and would send loopback through the proxy.
std::optional<Proxy> ProxyFor(const Address& address);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_PROXY_H_
