// Where services listen, and which addresses a study may use.
#ifndef COFIT_COMMON_RPC_ADDRESS_H_
#define COFIT_COMMON_RPC_ADDRESS_H_

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "common/study.h"

namespace cofit {

struct Address {
  std::string host;  // An IPv6 address has no brackets here.
  int port = 0;

  // Judged from the text alone: what a name resolves to can change.
  bool loopback() const;
  std::string ToString() const;
};

// Reads host:port or [IPv6]:port. "localhost" becomes 127.0.0.1, since a server that binds two
// addresses would not notice that one of them is taken.
absl::StatusOr<Address> ParseAddress(const std::string& text);

// For plaintext links: refuses an address that is not loopback. `where` begins the message.
absl::Status CheckAddress(const std::string& text, const std::string& where);

// Where `party` listens: at `listen`, which `where` names, unless that is empty. Otherwise at its
// address if that is loopback, and else at that port on all interfaces.
absl::StatusOr<Address> ListenAddress(const Study& study, int party, const std::string& listen,
                                      const std::string& where);

// The same, or nothing for a party that has no address.
absl::StatusOr<std::optional<Address>> OwnPort(const Study& study, int party,
                                               const std::string& listen, const std::string& where);

// Checks that the study can run as services: it has members, the coordinator can be reached, each
// address is allowed and used once, and each edge has an end that can be dialled.
absl::Status CheckAddresses(const Study& study);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_ADDRESS_H_
