// What all of cofit's connections share.
#ifndef COFIT_COMMON_RPC_CHANNEL_H_
#define COFIT_COMMON_RPC_CHANNEL_H_

#include <grpcpp/grpcpp.h>

#include <chrono>
#include <memory>
#include <optional>

#include "common/rpc/address.h"
#include "common/rpc/dial_failure.h"
#include "common/rpc/tls.h"

namespace cofit {

// Starts gRPC, with its messages in cofit's log. Call it before any other use of gRPC.
void SetUpGrpc();

// A connection of its own to `party` at `address`, which is tried once for `time_to_connect`. It is
// plaintext without `tls`.
std::shared_ptr<grpc::Channel> OpenChannel(const Address& address, int party,
                                           const std::optional<Tls>& tls,
                                           const std::shared_ptr<Objection>& objection,
                                           std::chrono::milliseconds time_to_connect,
                                           grpc::ChannelArguments arguments = {});

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_CHANNEL_H_
