#include <unistd.h>

#include "cli/deploy/platforms.h"
#include "cli/deploy/templates.h"
#include "common/error.h"

namespace cofit {
namespace {

std::string Service(const Plan& plan, const DeployedParty& party) {
  std::vector<std::string> words = {"agent", "/study/study.toml", "/private/site.toml"};
  if (party.coordinator) {
    words = {"coordinator", "/study/study.toml", "--key=/private/party.key",
             fmt::format("--listen=[::]:{}", kContainerPort)};
  }
  std::string command, ports;
  for (const std::string& word : words) command += fmt::format("      - {}\n", word);
  if (!plan.whole && party.port != 0) {
    ports = fmt::format("    ports: [\"{}:{}\"]\n", party.port, kContainerPort);
  }
  return Fill("compose/service.yaml",
              {{"party", party.label}, {"command", command}, {"ports", ports}});
}

}  // namespace

absl::StatusOr<std::string> DeployCompose(const DeployOrder& order, bool force) {
  ASSIGN_OR_RETURN(Plan plan, MakePlan(order, {}));
  std::string services, volumes;
  for (const DeployedParty& party : plan.parties) {
    services += Service(plan, party);
    volumes += fmt::format("  {}-state:\n", party.label);
  }
  // Compose mounts files with their owner, so the containers run as that user, unless it is root.
  const bool root = geteuid() == 0;
  const std::string user =
      root ? fmt::format("{0}:{0}", kImageUser) : fmt::format("{}:{}", geteuid(), getegid());
  plan.files.push_back({"compose.yaml", Fill("compose/compose.yaml", {{"image", plan.image},
                                                                      {"services", services},
                                                                      {"volumes", volumes}})});
  plan.files.push_back({"run", Fill("compose/run"), DeployedFile::kScript});
  plan.files.push_back({".env", Fill("compose/env", {{"project", plan.project}, {"user", user}})});
  RETURN_IF_ERROR(WriteFolder(order.folder, plan.files, {.force = force, .image_owns = root}));

  std::string steps = "  ./run    # starts or resumes, waits, and copies the results to results/\n";
  if (const int port = plan.parties[0].port; !plan.whole && port != 0) {
    steps += fmt::format("\nThe others must be able to reach that machine's port {}.\n", port);
  }
  return steps;
}

}  // namespace cofit
