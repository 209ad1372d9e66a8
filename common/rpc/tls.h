// Mutual TLS in which a party is known by its pinned key alone.
#ifndef COFIT_COMMON_RPC_TLS_H_
#define COFIT_COMMON_RPC_TLS_H_

#include <grpcpp/grpcpp.h>

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

// Any thread may call the methods. Credentials stay valid after this object has gone.
class Tls {
 public:
  Tls(const Study& study, const Identity& identity);

  // Completes any handshake, since gRPC tells a caller nothing about one that fails. Each call of
  // any service is then refused, before a message is read, unless Caller() knows who makes it.
  std::shared_ptr<grpc::ServerCredentials> ServerCredentials() const;

  // The party whose key the caller has proved to hold.
  absl::StatusOr<int> Caller(const grpc::AuthContext& context) const;

  // Fails the handshake unless `party` answers, and then calls `on_refusal`, on any thread.
  std::shared_ptr<grpc::ChannelCredentials> ChannelCredentials(
      int party, std::function<void(const std::string& reason)> on_refusal) const;

  // When this party's own certificate expires.
  Date until() const { return until_; }

 private:
  std::shared_ptr<const Study> study_;
  std::string key_;
  std::string certificate_;
  Date until_;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_TLS_H_
