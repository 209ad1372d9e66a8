// What a deployment holds on any platform: the study or federation as its containers see it, and
// each party's private files. A container has study/ at /study, and its own parties/LABEL/private
// at /private.
#ifndef COFIT_CLI_DEPLOY_PLAN_H_
#define COFIT_CLI_DEPLOY_PLAN_H_

#include <cstddef>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "cli/deploy/folder.h"
#include "common/rpc/address.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Where every party listens inside its container.
inline constexpr int kContainerPort = 7400;

// In a party's private folder, since the proxy's URL may hold a password.
inline constexpr char kProxyFile[] = "proxy.env";

struct DeployOrder {
  Study study;              // Or a federation. With its pins, if it has any.
  std::vector<Site> sites;  // Of the members to deploy.
  std::optional<int> only;  // A place in the roster, kCoordinator or kRelay. Otherwise all parties.
  std::string key;          // The relay's if that is deployed alone, and else the coordinator's.
  std::string folder;
  std::string image;
  std::string proxy;  // The URL of the HTTP proxy through which the one party dials.
  int proxy_port = 0;
  int console_port = 7480;  // Of the first standing agent. The others' follow it.

  // For Kubernetes.
  std::string shared_namespace;  // One that exists. If empty, the deployment has its own.
  bool table_in_secret = false;
};

// How a platform differs.
struct Platform {
  std::string host_prefix;      // With a party's label, its host name beside the others.
  bool uploads_tables = false;  // To /table. Otherwise they are in /private.
};

struct DeployedParty {
  enum Role { kAsMember, kAsCoordinator, kAsRelay };

  std::string label;  // Its name as a DNS label.
  Role role = kAsMember;
  bool standing = false;             // It runs until it is stopped.
  bool listens = false;              // Otherwise it only dials out.
  std::optional<Address> published;  // Where it is dialled from outside the deployment.
  int console_port = 0;              // 0 unless it is a standing agent.
  std::vector<std::string> mounted;  // The names of its files in /private.
  size_t table_bytes = 0;
  bool uploads_table = false;

  std::string folder() const { return "parties/" + label; }
};

struct Plan {
  std::string project;  // A DNS label.
  std::string image;
  bool whole = false;  // Whether every party of the study is here.
  bool federation = false;
  bool proxied = false;  // Whether the party has a kProxyFile.
  std::vector<DeployedParty> parties;
  std::set<int> outside_ports;           // Of the parties that are elsewhere, and of the proxy.
  std::vector<std::string> study_files;  // Their paths.
  std::vector<DeployedFile> files;

  std::string study_name() const { return federation ? "federation.toml" : "study.toml"; }
  // Whether there is no end to wait for. A study's relay comes after the parties that end.
  bool standing() const { return parties.front().standing; }
};

// Writes nothing. A whole study without certificates gets keys: those in the folder, or new ones.
absl::StatusOr<Plan> MakePlan(const DeployOrder& order, const Platform& platform);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_PLAN_H_
