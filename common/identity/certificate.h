// Reads certificates. Only the key and the dates count: no name, issuer or chain does.
#ifndef COFIT_COMMON_IDENTITY_CERTIFICATE_H_
#define COFIT_COMMON_IDENTITY_CERTIFICATE_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "common/identity/identity.h"

namespace cofit {

struct Certificate {
  std::string pem;
  std::string public_key;
  Date from;
  Date until;
  bool weakly_signed = false;  // With a hash that TLS will not show, such as SHA-1.
};

// Takes DER, or the first certificate in PEM. The error leaves the place to its caller.
absl::StatusOr<Certificate> ParseCertificate(std::string_view bytes);

absl::StatusOr<Certificate> ReadCertificate(const std::string& path);

// Why it does not hold at `now`, such as "expired on 2030-01-01 12:00 UTC".
std::optional<std::string> DateFault(const Certificate& certificate, Date now);

Date Today();
std::string DateText(Date date);

}  // namespace cofit

#endif  // COFIT_COMMON_IDENTITY_CERTIFICATE_H_
