#include <unistd.h>

#include "absl/strings/str_join.h"
#include "cli/deploy/guide.h"
#include "cli/deploy/platforms.h"
#include "cli/deploy/templates.h"
#include "common/error.h"

namespace cofit {
namespace {

bool KeepsState(const DeployedParty& party) { return party.role != DeployedParty::kAsRelay; }

std::vector<std::string> CommandLine(const Plan& plan, const DeployedParty& party) {
  const std::string study = "/study/" + plan.study_name();
  std::vector<std::string> words = {"agent", study, "/private/site.toml"};
  if (party.role != DeployedParty::kAsMember) {
    words = {party.role == DeployedParty::kAsRelay ? "relay" : "coordinator", study,
             "--key=/private/party.key"};
    if (party.listens) words.push_back(fmt::format("--listen=[::]:{}", kContainerPort));
  }
  if (KeepsState(party)) {
    if (party.standing) words.emplace_back("--serve");
    words.emplace_back("--out=/state");
  }
  // A published port arrives at the container's own address, not at its loopback.
  if (party.console_port != 0) {
    words.push_back(fmt::format("--console=0.0.0.0:{}", party.console_port));
  }
  return words;
}

std::vector<std::string> PublishedPorts(const DeployedParty& party) {
  std::vector<std::string> ports;
  if (const std::optional<Address>& address = party.published) {
    ports.push_back(fmt::format(
        "\"{}:{}\"", address->loopback() ? address->ToString() : std::to_string(address->port),
        kContainerPort));
  }
  // The same number on both sides, so that the link which the agent shows works on the host.
  if (party.console_port != 0) {
    ports.push_back(fmt::format("\"127.0.0.1:{0}:{0}\"", party.console_port));
  }
  return ports;
}

std::string Service(const Plan& plan, const DeployedParty& party) {
  std::string settings = YamlSection(4, "ports", YamlList(6, PublishedPorts(party)));
  if (plan.proxied) {
    settings += fmt::format("    env_file: ./{}/private/{}\n", party.folder(), kProxyFile);
  }
  return Fill("compose/service.yaml",
              {{"party", party.label},
               // A restart resumes. The limit ends a study's attempts where the fault is no crash.
               {"restart", party.standing ? "unless-stopped" : "on-failure:5"},
               {"command", YamlList(6, CommandLine(plan, party))},
               {"settings", settings},
               {"state", KeepsState(party) ? YamlList(6, {party.label + "-state:/state"}) : ""}});
}

Guide ComposeGuide(const Plan& plan) {
  std::string start =
      plan.standing() ? "docker compose up --detach\n"
                      : "./run    # starts or resumes, waits, and copies the results to results/\n";
  for (const DeployedParty& party : plan.parties) {
    if (!party.published || party.published->loopback()) continue;
    start += fmt::format("# {} must lead to this machine's port {}.\n", party.published->ToString(),
                         party.published->port);
  }
  return {.start = start,
          .upkeep = Fill(plan.standing() ? "guide/compose-standing.md" : "guide/compose-study.md"),
          .enter = "docker compose exec {party}"};
}

}  // namespace

absl::StatusOr<std::string> DeployCompose(const DeployOrder& order, bool force) {
  ASSIGN_OR_RETURN(Plan plan, MakePlan(order, {}));
  std::string services, volumes;
  std::vector<std::string> ending;
  for (const DeployedParty& party : plan.parties) {
    services += Service(plan, party);
    if (KeepsState(party)) volumes += fmt::format("  {}-state:\n", party.label);
    if (!party.standing) ending.push_back(party.label);
  }
  // Compose mounts files with their owner, so the containers run as that user, unless it is root.
  const bool root = geteuid() == 0;
  const std::string user =
      root ? fmt::format("{0}:{0}", kImageUser) : fmt::format("{}:{}", geteuid(), getegid());
  plan.files.push_back(
      {"compose.yaml", Fill("compose/compose.yaml",
                            {{"image", plan.image},
                             {"network", plan.whole ? Fill("compose/one-network.yaml") : ""},
                             {"services", services},
                             {"volumes", YamlSection(0, "volumes", volumes)}})});
  if (!plan.standing()) {
    plan.files.push_back({"run", Fill("compose/run", {{"parties", absl::StrJoin(ending, " ")}}),
                          DeployedFile::kScript});
  }
  const Guide guide = ComposeGuide(plan);
  plan.files.push_back(Readme(plan, guide));
  plan.files.push_back({".env", Fill("compose/env", {{"project", plan.project}, {"user", user}})});
  RETURN_IF_ERROR(WriteFolder(order.folder, plan.files, {.force = force, .image_owns = root}));
  return guide.start;
}

}  // namespace cofit
