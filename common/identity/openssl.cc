#include "common/identity/openssl.h"

#include <openssl/core_names.h>
#include <openssl/err.h>

#include <array>
#include <cstdlib>

#include "common/error.h"

namespace cofit::openssl {
namespace {

bool Usable(const EVP_PKEY& key) {
  if (EVP_PKEY_is_a(&key, "RSA")) {
    return EVP_PKEY_get_bits(&key) >= 2048 && EVP_PKEY_get_bits(&key) <= 4096;
  }
  if (!EVP_PKEY_is_a(&key, "EC")) return EVP_PKEY_is_a(&key, "ED25519");
  std::array<char, 64> name{};
  EVP_PKEY_get_group_name(&key, name.data(), name.size(), nullptr);
  const std::string_view curve = name.data();
  return curve == SN_X9_62_prime256v1 || curve == SN_secp384r1 || curve == SN_secp521r1;
}

}  // namespace

void Require(bool succeeded) {
  if (succeeded) return;
  ERR_print_errors_fp(stderr);
  std::abort();
}

Owned<BIO> Reader(std::string_view text) {
  Owned<BIO> reader(BIO_new_mem_buf(text.empty() ? "" : text.data(), text.size()));
  Require(reader != nullptr);
  return reader;
}

Owned<BIO> Writer() {
  Owned<BIO> writer(BIO_new(BIO_s_mem()));
  Require(writer != nullptr);
  return writer;
}

std::string Written(BIO& writer) {
  char* data = nullptr;
  const size_t size = BIO_get_mem_data(&writer, &data);
  return {data, size};
}

absl::StatusOr<std::string> PublicKeyOf(EVP_PKEY* key) {
  if (key == nullptr || !Usable(*key)) {
    ERR_clear_error();
    return BadInput(
        "its key is {}. Use P-256, P-384, P-521, Ed25519, or RSA of 2048 to 4096 bits; "
        "`cofit keygen` makes such a key.",
        key == nullptr
            ? "of an unknown kind"
            : fmt::format("{} of {} bits", EVP_PKEY_get0_type_name(key), EVP_PKEY_get_bits(key)));
  }
  if (EVP_PKEY_is_a(key, "EC")) {
    EVP_PKEY_set_utf8_string_param(key, OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT, "uncompressed");
    EVP_PKEY_set_utf8_string_param(key, OSSL_PKEY_PARAM_EC_ENCODING, "named_curve");
  }
  const Owned<BIO> writer = Writer();
  if (i2d_PUBKEY_bio(writer.get(), key) == 1) return Written(*writer);
  ERR_clear_error();
  return BadInput("its key is damaged. Get a new copy.");
}

const EVP_MD* HashFor(const EVP_PKEY& key) {
  return EVP_PKEY_is_a(&key, "ED25519") ? nullptr : EVP_sha256();
}

}  // namespace cofit::openssl
