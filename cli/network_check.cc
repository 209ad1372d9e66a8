#include "cli/network_check.h"

#include <algorithm>
#include <deque>
#include <future>

#include "agent/study/reader.h"
#include "common/error.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "common/protocol/dials.h"
#include "common/rpc/ask.h"
#include "common/rpc/socket.h"
#include "common/schedule.h"
#include "common/site.h"

namespace cofit {
namespace {

// Each takes a thread and a connection.
constexpr size_t kMostAtOnce = 64;

// `study` is a copy, in which this member can be reached only at the address that it listens at.
absl::Status TryOwnPort(Study study, int self, const Site& site, const Identity* identity,
                        Section& section) {
  if (study.members[self].address.empty()) {
    section.facts.emplace_back("this member only dials out, and needs no port");
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(Address address,
                   ListenAddress(study, self, site.listen, "`listen` in " + site.path));
  const std::string own = address.ToString();
  const absl::Status bound = Socket::Bind(address).status();
  if (bound.ok()) {
    section.facts.push_back("this member can listen on " + own);
    return bound;
  }
  const bool taken = absl::IsAlreadyExists(bound);
  if (address.host == "::" || address.host == "0.0.0.0") address.host = "127.0.0.1";
  study.members[self].address = address.ToString();
  study.relay = {};
  if (taken && Asker(study, identity).Health(self).ok()) {
    section.facts.push_back(fmt::format("{} already listens on {}",
                                        Secured(study) ? "this member's agent" : "a service", own));
    return absl::OkStatus();
  }
  return BadInput("cannot listen on {}: {}. {} `listen` in a site file.", own, Message(bound),
                  taken ? "Stop what uses the port, or set" : "Name an address of this machine as");
}

void TryParties(const Study& study, const Identity* identity, const std::vector<int>& parties,
                Section& section) {
  const Asker asker(study, identity);
  std::deque<std::future<absl::StatusOr<Route>>> answers;
  size_t asked = 0;
  absl::Status last;
  for (const int party : parties) {
    while (asked < parties.size() && answers.size() < kMostAtOnce)
      answers.push_back(std::async(std::launch::async, &Asker::Health, &asker, parties[asked++]));
    const absl::StatusOr<Route> route = answers.front().get();
    answers.pop_front();
    // A fault of the proxy's is the same for every party.
    if (!route.ok() && std::exchange(last, route.status()) == route.status()) continue;
    if (!section.Passes(route.status())) continue;
    const std::string& address = EndpointOf(study, party).address;
    std::string where = "at " + address;
    if (*route == Route::kRelay) {
      where = fmt::format("through the relay at {}{}", study.relay.address,
                          address.empty() ? "" : " (but not " + where + ")");
    }
    section.facts.push_back(
        fmt::format("{} answers {}{}", Title(study, party), where,
                    Secured(study) ? ", has the pinned key, and accepts this one" : ""));
  }
}

// Fails if the files do not say whom to dial, or as whom.
absl::Status Try(const std::string& study_path, const std::string& site_path, Section& section) {
  ASSIGN_OR_RETURN(const Study study, ReadStudyOrFederation(study_path));
  ASSIGN_OR_RETURN(const Site site, ReadSite(site_path));
  RETURN_IF_ERROR(CheckAddresses(study));
  ASSIGN_OR_RETURN(const Schedule schedule, MakeSchedule(study.network, study.MemberNames()));
  const int self =
      std::ranges::find(study.members, site.name, &Endpoint::name) - study.members.begin();
  if (self == study.members.size()) return BadInput("{} is not a member.", Quoted(site.name));
  ASSIGN_OR_RETURN(const std::optional<Identity> key,
                   LoadIdentity(study, self, site.key, site_path));
  const Identity* identity = key ? &*key : nullptr;

  section.Passes(TryOwnPort(study, self, site, identity, section));
  std::vector<int> parties = {kCoordinator};
  std::vector<std::string> callers;
  for (const int peer : schedule.Union().Neighbours(self)) {
    if (Dials(study, self, peer)) parties.push_back(peer);
    if (Dials(study, peer, self)) callers.push_back(study.members[peer].name);
  }
  TryParties(study, identity, parties, section);
  if (!callers.empty())
    section.facts.push_back("not tried, since they dial this member: " + ListOf(callers));
  return absl::OkStatus();
}

}  // namespace

Section CheckNetwork(const std::string& study_path, const std::string& site_path) {
  Section section{"network"};
  const absl::Status tried = Try(study_path, site_path, section);
  if (!tried.ok()) section.Passes(BadInput("the network was not tried: {}", Message(tried)));
  return section;
}

}  // namespace cofit
