// The form of members' names and addresses. An error here leaves the place to its caller.
#ifndef COFIT_COMMON_NAMES_H_
#define COFIT_COMMON_NAMES_H_

#include <string>

#include "absl/status/statusor.h"

namespace cofit {

// A name must be able to serve as the stem of a file.
absl::Status CheckName(const std::string& name);

struct HostPort {
  std::string host;  // In lower case; an IPv6 address is in its short form, without brackets.
  int port = 0;

  auto operator<=>(const HostPort&) const = default;
};

// Takes "name:7400", "10.0.0.1:7400" and "[::1]:7400".
absl::StatusOr<HostPort> ParseHostPort(const std::string& address);

inline absl::Status CheckHostPort(const std::string& address) {
  return ParseHostPort(address).status();
}

}  // namespace cofit

#endif  // COFIT_COMMON_NAMES_H_
