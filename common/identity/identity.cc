#include "common/identity/identity.h"

#include <openssl/decoder.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/synchronization/mutex.h"
#include "common/error.h"
#include "common/identity/openssl.h"
#include "common/sha256.h"

namespace cofit {
namespace {

using openssl::Bytes;
using openssl::Owned;
using openssl::Require;

// Nothing that TLS or X.509 signs starts like this.
std::string Labelled(std::string_view message) {
  return "cofit signature\n" + std::string(message);
}

int NoPassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* asked) {
  *static_cast<bool*>(asked) = true;
  return -1;
}

// OpenSSL 3.0 takes ten times as long to set up a decoder as to use it, so one is kept.
Owned<EVP_PKEY> DecodePublicKey(std::string_view der) {
  static absl::Mutex mutex(absl::kConstInit);  // Guards the next two.
  static EVP_PKEY* decoded = nullptr;
  static OSSL_DECODER_CTX* const decoder = OSSL_DECODER_CTX_new_for_pkey(
      &decoded, "DER", "SubjectPublicKeyInfo", nullptr, EVP_PKEY_PUBLIC_KEY, nullptr, nullptr);
  Require(decoder != nullptr);
  const absl::MutexLock lock(&mutex);
  const bool read = OSSL_DECODER_from_bio(decoder, openssl::Reader(der).get()) == 1;
  Owned<EVP_PKEY> key(std::exchange(decoded, nullptr));
  return read ? std::move(key) : nullptr;
}

}  // namespace

Identity Identity::Generate() {
  Owned<EVP_PKEY> key(EVP_EC_gen("P-256"));
  Require(key != nullptr);
  std::string public_key = openssl::PublicKeyOf(key.get()).value();
  return {std::move(key), std::move(public_key)};
}

absl::StatusOr<Identity> Identity::FromPem(std::string_view pem) {
  bool encrypted = false;
  Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(openssl::Reader(pem).get(), nullptr, NoPassphrase, &encrypted));
  ERR_clear_error();
  if (encrypted) {
    return BadInput(
        "the key is encrypted, and a service has nobody to ask for the passphrase. Write a plain "
        "copy with `openssl pkey -in OLD -out NEW`, and let only its owner read it.");
  }
  if (key == nullptr) {
    return BadInput("it holds {}. Name the .key file that `cofit keygen` wrote.",
                    pem.find("BEGIN CERTIFICATE") == std::string_view::npos
                        ? "no private key in PEM"
                        : "a certificate, not a private key");
  }
  ASSIGN_OR_RETURN(std::string public_key, openssl::PublicKeyOf(key.get()));
  return Identity(std::move(key), std::move(public_key));
}

std::string Identity::ToPem() const {
  const Owned<BIO> writer = openssl::Writer();
  Require(PEM_write_bio_PrivateKey(writer.get(), key_.get(), nullptr, nullptr, 0, nullptr,
                                   nullptr) == 1);
  return openssl::Written(*writer);
}

std::string Identity::Sign(std::string_view message) const {
  const std::string text = Labelled(message);
  const Owned<EVP_MD_CTX> context(EVP_MD_CTX_new());
  size_t size = EVP_PKEY_get_size(key_.get());
  std::string signature(size, '\0');
  Require(context != nullptr &&
          EVP_DigestSignInit(context.get(), nullptr, openssl::HashFor(*key_), nullptr,
                             key_.get()) == 1 &&
          EVP_DigestSign(context.get(), reinterpret_cast<unsigned char*>(signature.data()), &size,
                         Bytes(text), text.size()) == 1);
  signature.resize(size);
  return signature;
}

// cofit goes by the key alone, but other clients want a host's name to check, and look only here.
static bool AddHostName(X509* certificate, std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return !absl::ascii_isalnum(c) && c != '.' && c != '_'; }, '-');
  X509_EXTENSION* extension =
      X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, ("DNS:" + name).c_str());
  const bool added = extension != nullptr && X509_add_ext(certificate, extension, -1) == 1;
  X509_EXTENSION_free(extension);
  return added;
}

std::string Identity::Certify(const std::string& name, Date from, Date until) const {
  const Owned<X509> owned(X509_new());
  const Owned<BIGNUM> serial(BN_new());
  Require(owned != nullptr && serial != nullptr);
  X509* certificate = owned.get();
  X509_NAME* subject = X509_get_subject_name(certificate);
  const Owned<BIO> writer = openssl::Writer();
  Require(X509_set_version(certificate, X509_VERSION_3) &&
          BN_rand(serial.get(), 127, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
          BN_to_ASN1_INTEGER(serial.get(), X509_get_serialNumber(certificate)) &&
          X509_NAME_add_entry_by_NID(subject, NID_commonName, V_ASN1_UTF8STRING, Bytes(name),
                                     name.size(), -1, 0) &&
          X509_set_issuer_name(certificate, subject) &&
          ASN1_TIME_set(X509_getm_notBefore(certificate), from.time_since_epoch().count()) &&
          ASN1_TIME_set(X509_getm_notAfter(certificate), until.time_since_epoch().count()) &&
          X509_set_pubkey(certificate, key_.get()) && AddHostName(certificate, name) &&
          X509_sign(certificate, key_.get(), openssl::HashFor(*key_)) > 0 &&
          PEM_write_bio_X509(writer.get(), certificate));
  return openssl::Written(*writer);
}

bool Verify(std::string_view public_key, std::string_view message, std::string_view signature) {
  const std::string text = Labelled(message);
  const Owned<EVP_PKEY> key = DecodePublicKey(public_key);
  const Owned<EVP_MD_CTX> context(EVP_MD_CTX_new());
  const bool valid = key != nullptr && context != nullptr &&
                     EVP_DigestVerifyInit(context.get(), nullptr, openssl::HashFor(*key), nullptr,
                                          key.get()) == 1 &&
                     EVP_DigestVerify(context.get(), Bytes(signature), signature.size(),
                                      Bytes(text), text.size()) == 1;
  ERR_clear_error();  // TLS on this thread would take what is left there for its own failure.
  return valid;
}

std::string Fingerprint(std::string_view public_key) {
  return absl::StrJoin(absl::StrSplit(Sha256(public_key), absl::ByLength(4)), " ");
}

}  // namespace cofit
