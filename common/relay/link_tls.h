// TLS between a party and the relay. As between parties, only the pinned key counts.
#ifndef COFIT_COMMON_RELAY_LINK_TLS_H_
#define COFIT_COMMON_RELAY_LINK_TLS_H_

#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "common/identity/identity.h"
#include "common/study.h"

struct ssl_st;
struct ssl_ctx_st;

namespace cofit::relay {

struct FreeTls {
  void operator()(ssl_st* session) const;
  void operator()(ssl_ctx_st* context) const;
};

using TlsSession = std::unique_ptr<ssl_st, FreeTls>;

// The party whose certificate this is, in PEM or DER. TLS has checked that the other end holds its
// key, and nothing else about it.
absl::StatusOr<int> IdentifyParty(const Study& study, std::string_view certificate);

// Sessions complete a handshake with any key. Their owner must ask IdentifyParty() before it reads
// or writes. They work on memory, not on a socket.
class LinkTls {
 public:
  explicit LinkTls(const Identity& identity);

  TlsSession Accept() const;
  // The host's name is sent for the sake of load balancers, which route by it.
  TlsSession Connect(const std::string& host) const;

 private:
  TlsSession NewSession() const;

  std::unique_ptr<ssl_ctx_st, FreeTls> context_;
};

}  // namespace cofit::relay

#endif  // COFIT_COMMON_RELAY_LINK_TLS_H_
