// The keys that a study pins. A party is a member's place in the roster, kCoordinator, kRelay or
// AnalystParty().
#ifndef COFIT_COMMON_IDENTITY_PINS_H_
#define COFIT_COMMON_IDENTITY_PINS_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

inline constexpr int kCoordinator = -1;
inline constexpr int kRelay = -2;
constexpr int AnalystParty(int analyst) { return kRelay - 1 - analyst; }
constexpr bool IsAnalyst(int party) { return party < kRelay; }
constexpr bool IsMember(int party) { return party >= 0; }

// All that the study has: the coordinator, the members, the relay and the analysts.
std::vector<int> PartiesOf(const Study& study);

// Reads the public key of each certificate that the study names.
absl::Status PinKeys(Study& study);

// Whether the study's links are TLS. It pins a key for every party, or for none.
inline bool Secured(const Study& study) { return !study.coordinator.public_key.empty(); }

template <typename MaybeConstStudy>
auto& EndpointOf(MaybeConstStudy& study, int party) {
  if (IsMember(party)) return study.members[party];
  if (IsAnalyst(party)) return study.federation->analysts[AnalystParty(0) - party];
  return party == kRelay ? study.relay : study.coordinator;
}

// Such as `the coordinator`, or `member "west"`.
std::string Title(const Study& study, int party);

std::optional<int> OwnerOf(const Study& study, const std::string& public_key);

// For a service about to start: in a study with certificates, `identity` must be the pinned key.
absl::Status CheckIdentity(const Study& study, int party, const Identity* identity);

}  // namespace cofit

#endif  // COFIT_COMMON_IDENTITY_PINS_H_
