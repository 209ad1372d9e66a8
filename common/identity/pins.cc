#include "common/identity/pins.h"

#include "common/error.h"
#include "common/identity/certificate.h"

namespace cofit {
namespace {

absl::Status Pin(Study& study, int party) {
  Endpoint& endpoint = EndpointOf(study, party);
  if (endpoint.certificate.empty()) {
    return BadInput(
        "{}: {} has no `certificate`, but others have. Give one to the coordinator and to every "
        "member; `cofit keygen` makes them.",
        study.path, Title(study, party));
  }
  const absl::StatusOr<Certificate> certificate = ReadCertificate(endpoint.certificate);
  if (!certificate.ok()) {
    return BadInput("{}: `certificate` of {}: {}", study.path, Title(study, party),
                    Message(certificate.status()));
  }
  if (const std::optional<int> owner = OwnerOf(study, certificate->public_key)) {
    return BadInput(
        "{}: the certificates of {} and {} have the same key, so each could speak as the other. "
        "Give each its own, from `cofit keygen`.",
        study.path, Title(study, *owner), Title(study, party));
  }
  endpoint.public_key = certificate->public_key;
  return absl::OkStatus();
}

}  // namespace

absl::Status PinKeys(Study& study) {
  bool any = !study.coordinator.certificate.empty();
  for (const Endpoint& member : study.members) any = any || !member.certificate.empty();
  for (int party = kCoordinator; any && party < std::ssize(study.members); ++party) {
    RETURN_IF_ERROR(Pin(study, party));
  }
  return absl::OkStatus();
}

std::string Title(const Study& study, int party) {
  return party == kCoordinator ? "the coordinator" : "member " + Quoted(study.members[party].name);
}

std::optional<int> OwnerOf(const Study& study, const std::string& public_key) {
  for (int party = kCoordinator; party < std::ssize(study.members); ++party) {
    if (EndpointOf(study, party).public_key == public_key) return party;
  }
  return std::nullopt;
}

absl::Status CheckIdentity(const Study& study, int party, const Identity* identity) {
  const Endpoint& own = EndpointOf(study, party);
  if (!Secured(study) && own.certificate.empty()) return absl::OkStatus();
  if (identity != nullptr && identity->public_key() == own.public_key) return absl::OkStatus();
  return Refused("this process has not the key that is pinned for {}.", Title(study, party));
}

}  // namespace cofit
