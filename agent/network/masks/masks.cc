#include "agent/network/masks/masks.h"

#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <cstring>

#include "agent/network/fixed_point.h"
#include "common/error.h"
#include "common/identity/openssl.h"
#include "common/log.h"

namespace cofit {
namespace {

static_assert(std::endian::native == std::endian::little, "masks read bytes as words");

using openssl::Bytes;
using openssl::Require;
using Key = openssl::Owned<EVP_PKEY>;
using KeyContext = openssl::Owned<EVP_PKEY_CTX>;
using Cipher = openssl::Owned<EVP_CIPHER_CTX>;

constexpr size_t kKeyBytes = 32;

// A call of the cipher costs more than a short mask's bytes, so masks are made this many at a time.
using Stock = std::array<uint64_t, 128 * kFixedWords>;

struct Offer {
  static Offer From(std::span<const uint64_t> words) {
    Offer offer;
    std::memcpy(&offer, words.data(), sizeof offer);
    return offer;
  }
  std::string_view Key() const { return {key.data(), key.size()}; }
  std::string_view Signature() const {
    return {signature.data(), std::min<size_t>(signature_size, signature.size())};
  }

  std::array<char, kKeyBytes> key;
  uint16_t signature_size;
  std::array<char, 542> signature;
};
static_assert(sizeof(Offer) == 8 * Masks::kOfferWords && Masks::kOfferWords % kFixedWords == 0);

template <typename T, size_t kSize>
unsigned char* Room(std::array<T, kSize>& array) {
  return reinterpret_cast<unsigned char*>(array.data());
}

// Null if the other key is one that gives no secret.
Cipher PairCipher(EVP_PKEY* own, std::string_view other, const std::string& purpose) {
  const Key peer(EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, nullptr, Bytes(other), other.size()));
  const KeyContext exchange(EVP_PKEY_CTX_new(own, nullptr));
  std::array<unsigned char, kKeyBytes> secret, seed;
  size_t size = kKeyBytes;
  if (EVP_PKEY_derive_init(exchange.get()) <= 0 ||
      EVP_PKEY_derive_set_peer(exchange.get(), peer.get()) <= 0 ||
      EVP_PKEY_derive(exchange.get(), secret.data(), &size) <= 0) {
    return nullptr;
  }
  const KeyContext hkdf(EVP_PKEY_CTX_new_id(EVP_PKEY_HKDF, nullptr));
  Cipher cipher(EVP_CIPHER_CTX_new());
  constexpr std::array<unsigned char, 16> kFirstCounter{};  // No other stream has this seed.
  Require(EVP_PKEY_derive_init(hkdf.get()) > 0 &&
          EVP_PKEY_CTX_set_hkdf_md(hkdf.get(), EVP_sha256()) > 0 &&
          EVP_PKEY_CTX_set1_hkdf_key(hkdf.get(), secret.data(), kKeyBytes) > 0 &&
          EVP_PKEY_CTX_add1_hkdf_info(hkdf.get(), Bytes(purpose),
                                      static_cast<int>(purpose.size())) > 0 &&
          EVP_PKEY_derive(hkdf.get(), seed.data(), &size) > 0 && cipher &&
          EVP_EncryptInit_ex(cipher.get(), EVP_aes_256_ctr(), nullptr, seed.data(),
                             kFirstCounter.data()) > 0);
  OPENSSL_cleanse(secret.data(), kKeyBytes);
  OPENSSL_cleanse(seed.data(), kKeyBytes);
  return cipher;
}

}  // namespace

void FillWithNoise(std::span<uint64_t> words) {
  Require(RAND_bytes(reinterpret_cast<unsigned char*>(words.data()),
                     static_cast<int>(words.size_bytes())) == 1);
}

struct Masks::Secrets {
  Key key{EVP_PKEY_Q_keygen(nullptr, nullptr, "X25519")};
  std::vector<Cipher> pairs;  // By member; null at this one.
  Stock stock;                // The next masks of all those pairs, added up with their signs.
  std::span<const uint64_t> unused;
};

Masks::Masks(const Study& study, uint64_t epoch, int self, const Identity* identity)
    : study_(study),
      self_(self),
      context_(fmt::format("cofit masks 1, study {}, epoch {}", RunDigest(study), epoch)),
      offer_(kOfferWords),
      secrets_(std::make_unique<Secrets>()) {
  Offer offer{};
  size_t size = kKeyBytes;
  Require(secrets_->key &&
          EVP_PKEY_get_raw_public_key(secrets_->key.get(), Room(offer.key), &size) > 0);
  const std::string signature = identity ? identity->Sign(Statement(self, offer.Key())) : "";
  offer.signature_size = signature.copy(offer.signature.data(), offer.signature.size());
  std::memcpy(offer_.data(), &offer, sizeof offer);
}

Masks::~Masks() = default;

std::string Masks::Statement(int member, std::string_view key) const {
  return fmt::format("{}, member {}, key {}", context_, member, key);
}

absl::Status Masks::Agree(std::span<const uint64_t> offers) {
  const Key key = std::move(secrets_->key);
  const std::string own = Statement(self_, Offer::From(offer_).Key());
  std::vector<Cipher> pairs(study_.members.size());
  for (int other = 0; other < pairs.size(); ++other) {
    if (other == self_) continue;
    const Endpoint& member = study_.members[other];
    const Offer offer = Offer::From(offers.subspan(other * kOfferWords));
    const std::string statement = Statement(other, offer.Key());
    if (!member.public_key.empty() && !Verify(member.public_key, statement, offer.Signature())) {
      return Refused("a key for masks that member {} did not sign", Quoted(member.name));
    }
    pairs[other] =
        PairCipher(key.get(), offer.Key(), self_ < other ? own + statement : statement + own);
    if (!pairs[other])
      return Refused("a useless key for masks with member {}", Quoted(member.name));
  }
  secrets_->pairs = std::move(pairs);
  return absl::OkStatus();
}

void Masks::Restock() {
  static constexpr std::array<unsigned char, sizeof(Stock)> kZeros{};
  Stock& stock = secrets_->stock;
  stock.fill(0);
  Stock mask;
  for (int other = 0; other < secrets_->pairs.size(); ++other) {
    if (other == self_) continue;
    int size = kZeros.size();
    Require(EVP_EncryptUpdate(secrets_->pairs[other].get(), Room(mask), &size, kZeros.data(),
                              size) > 0);
    self_ < other ? AddFixed(mask, stock) : SubtractFixed(mask, stock);
  }
  secrets_->unused = stock;
}

void Masks::Apply(int64_t round, std::span<uint64_t> words) {
  if (round <= last_round_ || secrets_->pairs.empty()) {
    Log(LogLevel::kError, "a share could not be masked, so this process stops.");
    std::abort();
  }
  last_round_ = round;
  std::span<const uint64_t>& unused = secrets_->unused;
  while (!words.empty()) {
    if (unused.empty()) Restock();
    const size_t count = std::min(words.size(), unused.size());
    AddFixed(unused, words.first(count));
    words = words.subspan(count);
    unused = unused.subspan(count);
  }
}

}  // namespace cofit
