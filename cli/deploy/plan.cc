#include "cli/deploy/plan.h"

#include <algorithm>
#include <filesystem>
#include <limits>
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
#include "common/rpc/address.h"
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

// Distinct labels: the coordinator's, then the members'.
std::vector<std::string> Labels(const Study& study) {
  std::vector<std::string> labels = {"coordinator"};
  std::set<std::string> taken = {"coordinator", "localhost"};
  for (const Endpoint& member : study.members) {
    const std::string plain = DnsLabel(member.name, "member");
    std::string label = plain;
    for (size_t number = labels.size(); !taken.insert(label).second; ++number) {
      label = fmt::format("{}-{}", plain, number);
    }
    labels.push_back(label);
  }
  return labels;
}

class Planner {
 public:
  Planner(const DeployOrder& order, const Platform& platform)
      : order_(order), platform_(platform), study_(order.study), labels_(Labels(study_)) {}

  absl::StatusOr<Plan> Make() && {
    plan_.whole = !order_.only.has_value();
    plan_.image = order_.image;
    plan_.project = "cofit-" + DnsLabel(study_.name, "study");
    if (order_.only) {
      plan_.project += "-" + Label(*order_.only);
      RETURN_IF_ERROR(CheckCanStandAlone());
    }
    plan_.files.push_back({".gitignore", Fill("gitignore")});
    for (int party = kCoordinator; party < std::ssize(study_.members); ++party) {
      RETURN_IF_ERROR(AddIdentity(party));
    }
    if (plan_.whole) GiveLocalAddresses();
    RETURN_IF_ERROR(CheckAddresses(study_));
    AddStudyFile("study.toml", ToToml(study_));
    for (int party = kCoordinator; party < std::ssize(study_.members); ++party) {
      RETURN_IF_ERROR(AddParty(party));
    }
    return std::move(plan_);
  }

 private:
  const std::string& Label(int party) const { return labels_[party - kCoordinator]; }
  bool IsHere(int party) const { return plan_.whole || party == order_.only; }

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
    for (int party = kCoordinator; party < std::ssize(study_.members); ++party) {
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

  // A member without an address keeps dialling out only, if the study can run that way.
  void GiveLocalAddresses() {
    const auto give = [&](int party) {
      EndpointOf(study_, party).address =
          fmt::format("{}{}:{}", platform_.host_prefix, Label(party), kContainerPort);
    };
    give(kCoordinator);
    for (int member = 0; member < study_.members.size(); ++member) {
      if (!study_.members[member].address.empty()) give(member);
    }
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
    const bool member = party != kCoordinator;
    const absl::StatusOr<std::optional<Identity>> loaded =
        LoadIdentity(order_.study, party, member ? SiteOf(party).key : order_.coordinator_key,
                     member ? SiteOf(party).path : "");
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
    SitePlaces places{.key = "party.key"};
    if (deployed.port != 0) places.listen = fmt::format("[::]:{}", kContainerPort);
    if (!site.table.path.empty()) {
      ASSIGN_OR_RETURN(std::string table,
                       ReadFile(site.table.path, std::numeric_limits<size_t>::max()));
      if (table.size() <= platform_.largest_table) {
        places.data = "table.csv";
        mount(places.data, std::move(table));
      } else {
        places.data = "/table/table.csv";
        deployed.upload_bytes = table.size();
        mount("table.sha256", fmt::format("{}  {}\n", Sha256(table), places.data));
        plan_.files.push_back(
            {PrivatePath(member, "table.csv"), std::move(table), DeployedFile::kPrivate});
      }
    }
    if (!site.ledger.empty()) {
      places.ledger = "/state/ledger.jsonl";
      Log(LogLevel::kWarning,
          "{}: in its container, the agent keeps its ledger in {}. Copy {} there first if it has "
          "entries, and carry the file from one study's volume to the next.",
          site.path, places.ledger, site.ledger);
    }
    ASSIGN_OR_RETURN(std::string text, MovedSiteFile(site, places));
    mount("site.toml", std::move(text));
    return absl::OkStatus();
  }

  absl::Status AddParty(int party) {
    const absl::StatusOr<Address> address = ParseAddress(EndpointOf(study_, party).address);
    if (!IsHere(party)) {
      if (address.ok()) plan_.peer_ports.insert(address->port);
      return absl::OkStatus();
    }
    DeployedParty deployed{.label = Label(party),
                           .coordinator = party == kCoordinator,
                           .port = address.ok() ? address->port : 0,
                           .mounted = {"party.key"}};
    if (!deployed.coordinator) RETURN_IF_ERROR(AddSite(party, deployed));
    plan_.parties.push_back(std::move(deployed));
    return absl::OkStatus();
  }

  const DeployOrder& order_;
  const Platform& platform_;
  Study study_;  // As the containers will read it.
  const std::vector<std::string> labels_;
  Plan plan_;
};

}  // namespace

absl::StatusOr<Plan> MakePlan(const DeployOrder& order, const Platform& platform) {
  return Planner(order, platform).Make();
}

}  // namespace cofit
