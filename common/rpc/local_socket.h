// Sockets between gRPC and the tunnel, within one process. They are abstract, so they leave no
// file. Any process may connect to such a name, so each end checks who the other is.
#ifndef COFIT_COMMON_RPC_LOCAL_SOCKET_H_
#define COFIT_COMMON_RPC_LOCAL_SOCKET_H_

#include <string>

#include "common/rpc/socket.h"

namespace cofit {

// One that nobody can guess, and so take first.
std::string NewLocalName();

// The name as gRPC writes it.
inline std::string LocalTarget(const std::string& name) { return "unix-abstract:" + name; }

// None of these blocks. On failure, the descriptor is negative.
Socket ListenLocally(const std::string& name);
Socket AcceptLocally(const Socket& listener);
Socket ConnectLocally(const std::string& name);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_LOCAL_SOCKET_H_
