// What all of cofit's connections share.
#ifndef COFIT_COMMON_RPC_CHANNEL_H_
#define COFIT_COMMON_RPC_CHANNEL_H_

#include <grpcpp/grpcpp.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "common/rpc/address.h"
#include "common/rpc/dial_failure.h"
#include "common/rpc/tls.h"

namespace cofit {

// Starts gRPC, with its messages in cofit's log. Call it before any other use of gRPC.
void SetUpGrpc();

// The address as gRPC writes it.
std::string TargetAt(const Address& address);

// A connection of its own to `party` at `target`, which is tried once for `time_to_connect`. It is
// plaintext without `tls`.
std::shared_ptr<grpc::Channel> OpenChannel(const std::string& target, int party,
                                           const std::optional<Tls>& tls,
                                           const std::shared_ptr<Obstacle>& objection,
                                           std::chrono::milliseconds time_to_connect,
                                           grpc::ChannelArguments arguments);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_CHANNEL_H_
