// What a deployment holds on any platform: the study as its containers see it, and each party's
// private files. A container has study/ at /study, and its own parties/LABEL/private at /private.
#ifndef COFIT_CLI_DEPLOY_PLAN_H_
#define COFIT_CLI_DEPLOY_PLAN_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "cli/deploy/folder.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Where every party listens inside its container.
inline constexpr int kContainerPort = 7400;

struct DeployOrder {
  Study study;              // With its pins, if it has any.
  std::vector<Site> sites;  // Of the members to deploy.
  std::optional<int> only;  // A place in the roster, or kCoordinator. Otherwise all parties.
  std::string coordinator_key;
  std::string folder;
  std::string image;
};

// How a platform differs.
struct Platform {
  std::string host_prefix;          // With a party's label, its host name beside the others.
  size_t largest_table = SIZE_MAX;  // A larger one is uploaded to /table.
};

struct DeployedParty {
  std::string label;  // Its name as a DNS label.
  bool coordinator = false;
  int port = 0;                      // The one that others dial; 0 if it only dials out.
  std::vector<std::string> mounted;  // The names of its files in /private.
  size_t upload_bytes = 0;           // The size of a table that is not among them.

  std::string folder() const { return "parties/" + label; }
};

struct Plan {
  std::string project;  // A DNS label.
  std::string image;
  bool whole = false;  // Whether every party of the study is here.
  std::vector<DeployedParty> parties;
  std::set<int> peer_ports;              // Of the parties that are elsewhere.
  std::vector<std::string> study_files;  // Their paths.
  std::vector<DeployedFile> files;
};

// Writes nothing. A whole study without certificates gets keys: those in the folder, or new ones.
absl::StatusOr<Plan> MakePlan(const DeployOrder& order, const Platform& platform);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_PLAN_H_
