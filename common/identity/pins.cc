#include "common/identity/pins.h"

#include "common/error.h"
#include "common/identity/certificate.h"

namespace cofit {
namespace {

bool NeedsKeys(const Study& study) { return study.federation || !study.relay.address.empty(); }

absl::Status Pin(Study& study, int party) {
  Endpoint& endpoint = EndpointOf(study, party);
  if (endpoint.certificate.empty()) {
    return BadInput(
        "{}: {} has no `certificate`, but {}. Give one to every party; `cofit keygen` makes them.",
        study.path, Title(study, party),
        NeedsKeys(study) ? "a federation or a relay needs them" : "others have");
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

std::vector<int> PartiesOf(const Study& study) {
  std::vector<int> parties;
  for (int party = kCoordinator; party < std::ssize(study.members); ++party)
    parties.push_back(party);
  if (!study.relay.address.empty()) parties.push_back(kRelay);
  for (int k = 0; study.federation && k < std::ssize(study.federation->analysts); ++k)
    parties.push_back(AnalystParty(k));
  return parties;
}

absl::Status PinKeys(Study& study) {
  const std::vector<int> parties = PartiesOf(study);
  const auto has_one = [&](int party) { return !EndpointOf(study, party).certificate.empty(); };
  if (!NeedsKeys(study) && std::ranges::none_of(parties, has_one)) return absl::OkStatus();
  for (const int party : parties) RETURN_IF_ERROR(Pin(study, party));
  return absl::OkStatus();
}

std::string Title(const Study& study, int party) {
  if (party == kCoordinator) return "the coordinator";
  if (party == kRelay) return "the relay";
  return (IsMember(party) ? "member " : "analyst ") + Quoted(EndpointOf(study, party).name);
}

std::optional<int> OwnerOf(const Study& study, const std::string& public_key) {
  for (const int party : PartiesOf(study)) {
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
