// Owners of OpenSSL's objects, and conversions between them and bytes.
#ifndef COFIT_COMMON_IDENTITY_OPENSSL_H_
#define COFIT_COMMON_IDENTITY_OPENSSL_H_

#include <openssl/evp.h>
#include <openssl/x509.h>

#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace cofit::openssl {

struct Free {
  void operator()(BIO* bio) const { BIO_free(bio); }
  void operator()(BIGNUM* number) const { BN_free(number); }
  void operator()(EVP_CIPHER_CTX* context) const { EVP_CIPHER_CTX_free(context); }
  void operator()(EVP_MD_CTX* context) const { EVP_MD_CTX_free(context); }
  void operator()(EVP_PKEY* key) const { EVP_PKEY_free(key); }
  void operator()(EVP_PKEY_CTX* context) const { EVP_PKEY_CTX_free(context); }
  void operator()(X509* certificate) const { X509_free(certificate); }
};

template <typename T>
using Owned = std::unique_ptr<T, Free>;

// For calls that fail only without memory or randomness: aborts with OpenSSL's own message.
void Require(bool succeeded);

inline const unsigned char* Bytes(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

// `text` must outlive the reader.
Owned<BIO> Reader(std::string_view text);
Owned<BIO> Writer();
std::string Written(BIO& writer);

// The key's SubjectPublicKeyInfo, spelled one way however the key was. Refuses a key that is weak,
// or whose signatures would be longer than 512 bytes.
absl::StatusOr<std::string> PublicKeyOf(EVP_PKEY* key);

// The hash that this key signs with; null for Ed25519, which brings its own.
const EVP_MD* HashFor(const EVP_PKEY& key);

}  // namespace cofit::openssl

#endif  // COFIT_COMMON_IDENTITY_OPENSSL_H_
