// Pairwise masks, which hide each member's share of a sum and cancel in the total.
//
// In each epoch every member makes an X25519 key and offers it to all, signed with its pinned key.
// Each pair derives a seed with HKDF. AES-CTR stretches that into a stream, and each sum takes its
// next bytes as a mask, which the earlier member of the pair adds to its share, and the later
// subtracts.
#ifndef COFIT_AGENT_NETWORK_MASKS_MASKS_H_
#define COFIT_AGENT_NETWORK_MASKS_MASKS_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

// Uniform random words, which no one can take off again.
void FillWithNoise(std::span<uint64_t> words);

// One member's masks in one epoch.
class Masks {
 public:
  static constexpr size_t kOfferWords = 72;

  // Without an identity the offer is unsigned, which only a study with no certificates accepts. The
  // study must outlive the masks.
  Masks(const Study& study, uint64_t epoch, int self, const Identity* identity);
  ~Masks();

  std::span<const uint64_t> offer() const { return offer_; }

  // `offers` has every member's, in roster order. The private key is forgotten.
  absl::Status Agree(std::span<const uint64_t> offers);

  // Masks fixed-point numbers. All members must mask the same sums, in rising rounds.
  void Apply(int64_t round, std::span<uint64_t> words);

 private:
  struct Secrets;

  std::string Statement(int member, std::string_view key) const;
  void Restock();

  const Study& study_;
  int self_;
  std::string context_;
  std::vector<uint64_t> offer_;
  std::unique_ptr<Secrets> secrets_;
  int64_t last_round_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_MASKS_MASKS_H_
