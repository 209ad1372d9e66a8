// A party's private key, and what others do with its public half. Public keys are DER
// SubjectPublicKeyInfo, as the study pins them.
#ifndef COFIT_COMMON_IDENTITY_IDENTITY_H_
#define COFIT_COMMON_IDENTITY_IDENTITY_H_

#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"

struct evp_pkey_st;

namespace cofit {

using Date = std::chrono::sys_seconds;

// Copies share the key. Any thread may call the const methods.
class Identity {
 public:
  // A new P-256 key.
  static Identity Generate();

  // The error leaves the file's name to the caller.
  static absl::StatusOr<Identity> FromPem(std::string_view pem);
  std::string ToPem() const;

  const std::string& public_key() const { return public_key_; }

  // At most 512 bytes. It cannot pass for a signature in a certificate or a TLS handshake.
  std::string Sign(std::string_view message) const;

  // A certificate in PEM, signed by this key itself.
  std::string Certify(const std::string& name, Date from, Date until) const;

  // What this party shows in TLS, in PEM. If it is empty, one is made for the occasion.
  const std::string& certificate() const { return certificate_; }
  void set_certificate(std::string pem) { certificate_ = std::move(pem); }

 private:
  Identity(std::shared_ptr<evp_pkey_st> key, std::string public_key)
      : key_(std::move(key)), public_key_(std::move(public_key)) {}

  std::shared_ptr<evp_pkey_st> key_;
  std::string public_key_;
  std::string certificate_;
};

// Whether `signature` is what Sign() gives for `message` under that key. Any bytes may be passed.
bool Verify(std::string_view public_key, std::string_view message, std::string_view signature);

// SHA-256 in hex, in 16 groups of four digits that can be read out by phone.
std::string Fingerprint(std::string_view public_key);

}  // namespace cofit

#endif  // COFIT_COMMON_IDENTITY_IDENTITY_H_
