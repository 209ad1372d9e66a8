#include "agent/check/key.h"

#include <algorithm>
#include <utility>

#include "agent/study/reader.h"
#include "common/error.h"
#include "common/identity/certificate.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "common/protocol/dials.h"
#include "common/rpc/address.h"

namespace cofit {
namespace {

constexpr std::chrono::days kNotice(30);

}  // namespace

Section CheckKey(Study& study, const Site& site) {
  Section section{"key"};
  absl::StatusOr<Study> pinned = ReadStudyOrFederation(study.path);
  if (!section.Passes(pinned.status())) return section;
  study = *std::move(pinned);
  // Without the coordinator's address it is a study for `fit`, which dials nobody.
  if (Reachable(study, study.coordinator)) section.Passes(CheckAddresses(study));
  if (!Secured(study)) {
    section.facts.emplace_back("no certificates: services run only on loopback, in plaintext");
    if (!site.listen.empty()) {
      section.Passes(CheckAddress(site.listen, "`listen` in " + site.path));
    }
    return section;
  }
  const auto member = std::ranges::find(study.members, site.name, &Endpoint::name);
  if (member == study.members.end()) {
    section.faults.push_back(fmt::format("{} pins no key for {}. Add it as a [[member]].",
                                         study.path, Quoted(site.name)));
    return section;
  }
  const int self = member - study.members.begin();
  const Endpoint& own = *member;
  section.facts.push_back("fingerprint: " + Fingerprint(own.public_key));
  if (!section.Passes(LoadIdentity(study, self, site.key, site.path).status())) return section;
  const absl::StatusOr<std::string> path = FindKey(study, self, site.key, site.path);
  const absl::StatusOr<Certificate> certificate = ReadCertificate(own.certificate);
  if (!section.Passes(path.status()) || !section.Passes(certificate.status())) return section;
  const std::string until = DateText(certificate->until);
  section.facts.push_back(fmt::format("{} fits {}, valid until {}", *path, own.certificate, until));
  if (certificate->until < Today() + kNotice) {
    section.warnings.push_back(fmt::format("{} expires on {}. Renew it: `cofit keygen {} --renew`.",
                                           own.certificate, until, own.name));
  }
  return section;
}

}  // namespace cofit
