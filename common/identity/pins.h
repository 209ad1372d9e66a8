// The keys that a study pins. A party is a member's place in the roster, or kCoordinator.
#ifndef COFIT_COMMON_IDENTITY_PINS_H_
#define COFIT_COMMON_IDENTITY_PINS_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

inline constexpr int kCoordinator = -1;

// Reads the public key of each certificate that the study names.
absl::Status PinKeys(Study& study);

// Whether the study's links are TLS. It pins a key for every party, or for none.
inline bool Secured(const Study& study) { return !study.coordinator.public_key.empty(); }

inline const Endpoint& EndpointOf(const Study& study, int party) {
  return party == kCoordinator ? study.coordinator : study.members[party];
}
inline Endpoint& EndpointOf(Study& study, int party) {
  return party == kCoordinator ? study.coordinator : study.members[party];
}

// `the coordinator`, or `member "west"`.
std::string Title(const Study& study, int party);

std::optional<int> OwnerOf(const Study& study, const std::string& public_key);

// For a service about to start: in a study with certificates, `identity` must be the pinned key.
absl::Status CheckIdentity(const Study& study, int party, const Identity* identity);

}  // namespace cofit

#endif  // COFIT_COMMON_IDENTITY_PINS_H_
