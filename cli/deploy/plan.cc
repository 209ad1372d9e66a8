#include "cli/deploy/plan.h"

#include <algorithm>
#include <filesystem>
#include <limits>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "cli/deploy/site_file.h"
#include "cli/deploy/templates.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/certificate.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "common/log.h"
#include "common/protocol/dials.h"
#include "common/sha256.h"

namespace cofit {
namespace {

// Two labels and the words around them must fit in the 63 characters of a Kubernetes name.
constexpr size_t kLongestLabel = 24;
constexpr std::chrono::days kCertificateLife(730);

std::string DnsLabel(const std::string& name, const std::string& otherwise) {
  std::string label;
  for (const char c : name) {
    if (absl::ascii_isalnum(c)) {
      label += absl::ascii_tolower(c);
    } else if (!label.empty() && label.back() != '-') {
      label += '-';
    }
  }
  // A host name that starts with a digit may be taken for an address.
  if (label.empty() || absl::ascii_isdigit(label[0])) label = otherwise + "-" + label;
  label = label.substr(0, kLongestLabel);
  if (label.back() == '-') label.pop_back();
  return label;
}

// Distinct labels, by party.
std::map<int, std::string> PartyLabels(const Study& study) {
  std::map<int, std::string> labels;
  std::set<std::string> taken = {"localhost"};
  const auto give = [&](int party, const std::string& plain) {
    std::string label = plain;
    for (int number = std::max(party, 0) + 1; !taken.insert(label).second; ++number) {
      label = fmt::format("{}-{}", plain, number);
    }
    labels[party] = label;
  };
  give(kCoordinator, "coordinator");
  if (!study.relay.address.empty()) give(kRelay, "relay");
  for (const int party : PartiesOf(study)) {
    if (labels.contains(party)) continue;
    give(party, DnsLabel(EndpointOf(study, party).name, IsMember(party) ? "member" : "analyst"));
  }
  return labels;
}

// The one party that an analyst needs to reach: the relay, or else the member that is tried first.
std::optional<int> EntranceOf(const Study& study) {
  if (!study.federation) return std::nullopt;
  if (!study.relay.address.empty()) return kRelay;
  for (int member = 0; member < std::ssize(study.members); ++member) {
    if (!study.members[member].address.empty()) return member;
  }
  return std::nullopt;
}

class Planner {
 public:
  Planner(const DeployOrder& order, const Platform& platform)
      : order_(order), platform_(platform), study_(order.study), labels_(PartyLabels(study_)) {}

  absl::StatusOr<Plan> Make() && {
    plan_.whole = !order_.only.has_value();
    plan_.federation = study_.federation.has_value();
    plan_.image = order_.image;
    plan_.project = "cofit-" + DnsLabel(study_.name, "study");
    if (order_.only) {
      plan_.project += "-" + Label(*order_.only);
      RETURN_IF_ERROR(CheckCanStandAlone());
    }
    plan_.files.push_back({".gitignore", Fill("gitignore")});
    for (const int party : PartiesOf(study_)) RETURN_IF_ERROR(AddIdentity(party));
    if (plan_.whole) GiveLocalAddresses();
    RETURN_IF_ERROR(CheckAddresses(study_));
    AddStudyFile(plan_.study_name(), ToToml(study_));
    for (const int party : PartiesOf(study_)) RETURN_IF_ERROR(AddParty(party));
    if (!order_.proxy.empty()) AddProxy(*order_.only);
    return std::move(plan_);
  }

 private:
  const std::string& Label(int party) const { return labels_.at(party); }
  bool IsHere(int party) const { return plan_.whole ? !IsAnalyst(party) : party == order_.only; }

  std::string PrivatePath(int party, const std::string& name) const {
    return fmt::format("parties/{}/private/{}", Label(party), name);
  }

  const Site& SiteOf(int member) const {
    return *std::ranges::find(order_.sites, study_.members[member].name, &Site::name);
  }

  void AddStudyFile(const std::string& name, std::string contents) {
    plan_.study_files.push_back("study/" + name);
    plan_.files.push_back({"study/" + name, std::move(contents)});
  }

  absl::Status CheckCanStandAlone() const {
    if (!Secured(study_)) {
      return BadInput(
          "{} has no certificates, which a party needs to meet others elsewhere. Let each run "
          "`cofit keygen`, and name each one's `certificate` in the study.",
          study_.path);
    }
    for (const int party : PartiesOf(study_)) {
      const std::string& text = EndpointOf(study_, party).address;
      const absl::StatusOr<Address> address = ParseAddress(text);
      if (!address.ok() || !address->loopback()) continue;
      return BadInput(
          "{}: {} has the address {}, which in a container means that container. Give it one "
          "that other machines can reach.",
          study_.path, Title(study_, party), text);
    }
    return absl::OkStatus();
  }

  // A party without an address keeps dialling out only, if the study can run that way.
  void GiveLocalAddresses() {
    const auto give = [&](int party) {
      EndpointOf(study_, party).address =
          fmt::format("{}{}:{}", platform_.host_prefix, Label(party), kContainerPort);
    };
    for (const int party : PartiesOf(study_)) {
      if (!EndpointOf(study_, party).address.empty()) give(party);
    }
    if (!Reachable(study_, study_.coordinator)) give(kCoordinator);
    if (CheckAddresses(study_).ok()) return;
    for (int member = 0; member < study_.members.size(); ++member) give(member);
  }

  // The key and certificate that an earlier call left in the folder, or else new ones.
  absl::StatusOr<Identity> KeptIdentity(int party) const {
    const std::filesystem::path folder = order_.folder;
    const std::string key = folder / PrivatePath(party, "party.key");
    std::error_code ignored;
    ASSIGN_OR_RETURN(Identity identity, std::filesystem::exists(key, ignored)
                                            ? ReadKey(key)
                                            : absl::StatusOr<Identity>(Identity::Generate()));
    const auto kept = ReadCertificate(folder / "study" / (Label(party) + ".crt"));
    const Date today = Today();
    identity.set_certificate(kept.ok() && kept->public_key == identity.public_key() &&
                                     !DateFault(*kept, today)
                                 ? kept->pem
                                 : identity.Certify(Label(party), today - std::chrono::days(1),
                                                    today + kCertificateLife));
    return identity;
  }

  absl::StatusOr<Identity> OwnIdentity(int party) const {
    if (!Secured(order_.study)) return KeptIdentity(party);
    const bool named = party == order_.only.value_or(kCoordinator);
    const absl::StatusOr<std::optional<Identity>> loaded =
        IsMember(party) ? LoadIdentity(order_.study, party, SiteOf(party).key, SiteOf(party).path)
                        : LoadIdentity(order_.study, party, named ? order_.key : "");
    if (!loaded.ok()) return loaded.status();
    return **loaded;
  }

  // Certificates are written anew, not copied: the user's file may hold a private key as well.
  absl::Status AddIdentity(int party) {
    Endpoint& endpoint = EndpointOf(study_, party);
    const std::string name = Label(party) + ".crt";
    if (IsHere(party)) {
      ASSIGN_OR_RETURN(const Identity identity, OwnIdentity(party));
      plan_.files.push_back(
          {PrivatePath(party, "party.key"), identity.ToPem(), DeployedFile::kKey});
      AddStudyFile(name, identity.certificate());
      endpoint.public_key = identity.public_key();
    } else {
      ASSIGN_OR_RETURN(const Certificate certificate, ReadCertificate(endpoint.certificate));
      AddStudyFile(name, certificate.pem);
    }
    endpoint.certificate = name;
    return absl::OkStatus();
  }

  absl::Status AddSite(int member, DeployedParty& deployed) {
    const auto mount = [&](const std::string& name, std::string contents) {
      deployed.mounted.push_back(name);
      plan_.files.push_back(
          {PrivatePath(member, name), std::move(contents), DeployedFile::kPrivate});
    };
    const Site& site = SiteOf(member);
    if (!site.table.command.empty() || !site.table.catalog.empty()) {
      return BadInput(
          "{}: a container gets one file as its table, so it cannot use `{}`. Export the table to "
          "one file and name that as `data`, or run this site's agent without a container.",
          site.path, site.table.command.empty() ? "catalog" : "command");
    }
    SitePlaces places{.key = "party.key"};
    if (deployed.listens) places.listen = fmt::format("[::]:{}", kContainerPort);
    if (!site.table.path.empty()) {
      ASSIGN_OR_RETURN(std::string table,
                       ReadFile(site.table.path, std::numeric_limits<size_t>::max()));
      deployed.table_bytes = table.size();
      deployed.uploads_table = platform_.uploads_tables;
      if (!deployed.uploads_table) {
        places.data = "table.csv";
        mount(places.data, std::move(table));
      } else {
        places.data = "/table/table.csv";
        mount("table.sha256", fmt::format("{}  {}\n", Sha256(table), places.data));
        plan_.files.push_back(
            {PrivatePath(member, "table.csv"), std::move(table), DeployedFile::kPrivate});
      }
    }
    if (!site.ledger.empty()) {
      places.ledger = "/state/ledger.jsonl";
      Log(LogLevel::kWarning,
          "{}: in its container, the agent keeps its ledger in {}. Copy {} there first if it has "
          "entries{}.",
          site.path, places.ledger, site.ledger,
          plan_.federation ? "" : ", and carry the file from one study's volume to the next");
    }
    ASSIGN_OR_RETURN(std::string text, MovedSiteFile(site, places));
    mount("site.toml", std::move(text));
    return absl::OkStatus();
  }

  absl::Status AddParty(int party) {
    // As it was agreed on, and so as those outside the deployment dial it.
    const absl::StatusOr<Address> agreed = ParseAddress(EndpointOf(order_.study, party).address);
    if (!IsHere(party)) {
      if (agreed.ok()) plan_.outside_ports.insert(agreed->port);
      return absl::OkStatus();
    }
    DeployedParty deployed{.label = Label(party),
                           .role = IsMember(party)   ? DeployedParty::kAsMember
                                   : party == kRelay ? DeployedParty::kAsRelay
                                                     : DeployedParty::kAsCoordinator,
                           .standing = plan_.federation || party == kRelay,
                           .listens = !EndpointOf(study_, party).address.empty(),
                           .mounted = {"party.key"}};
    if (agreed.ok() && (!plan_.whole || party == EntranceOf(order_.study))) {
      deployed.published = *agreed;
    }
    if (IsMember(party)) {
      if (plan_.federation) deployed.console_port = order_.console_port + (plan_.whole ? party : 0);
      RETURN_IF_ERROR(AddSite(party, deployed));
    }
    plan_.parties.push_back(std::move(deployed));
    return absl::OkStatus();
  }

  // cofit prefers this variable to those that a platform may hand to every container.
  void AddProxy(int party) {
    plan_.proxied = true;
    plan_.outside_ports.insert(order_.proxy_port);
    plan_.files.push_back({PrivatePath(party, kProxyFile),
                           fmt::format("grpc_proxy={}\n", order_.proxy), DeployedFile::kPrivate});
  }

  const DeployOrder& order_;
  const Platform& platform_;
  Study study_;  // As the containers will read it.
  const std::map<int, std::string> labels_;
  Plan plan_;
};

}  // namespace

absl::StatusOr<Plan> MakePlan(const DeployOrder& order, const Platform& platform) {
  return Planner(order, platform).Make();
}

}  // namespace cofit
