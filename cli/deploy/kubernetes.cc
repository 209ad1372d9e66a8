#include <algorithm>

#include "absl/strings/str_join.h"
#include "cli/deploy/guide.h"
#include "cli/deploy/platforms.h"
#include "cli/deploy/templates.h"
#include "common/error.h"

namespace cofit {
namespace {

// `kubectl apply` repeats a Secret, in base 64, in an annotation of at most 256 KiB.
constexpr size_t kLargestTableInSecret = 128 << 10;
// What base/party asks for and allows, in MiB. Both grow by a guess at what a table's design takes.
constexpr size_t kMemoryRequest = 128, kMemoryLimit = 1024, kMemoryPerTableByte = 16;

// NAME[:TAG][@DIGEST], in the parts that kustomize wants. NAME may have a registry's port.
std::string ImageFields(std::string name) {
  std::string fields;
  for (const auto& [mark, field] : {std::pair('@', "digest"), std::pair(':', "newTag")}) {
    const size_t at = name.rfind(mark);
    if (at == std::string::npos || name.find('/', at) != std::string::npos) continue;
    fields += fmt::format("    {}: \"{}\"\n", field, name.substr(at + 1));
    name.resize(at);
  }
  return fmt::format("    newName: \"{}\"\n{}", name, fields);
}

// In one cluster, loopback is reached by forwarding a port, which needs no Service of its own.
bool IsEntrance(const Plan& plan, const DeployedParty& party) {
  return plan.whole && party.published && !party.published->loopback();
}

std::string Patches(const Plan& plan, const DeployedParty& party) {
  std::string patches;
  const auto set = [&](const char* kind, const char* name, const std::string& path,
                       const std::string& value) {
    patches += Fill("kubernetes/patch.yaml", {{"kind", kind},
                                              {"name", name},
                                              {"op", path.ends_with("/-") ? "add" : "replace"},
                                              {"path", path},
                                              {"value", value}});
  };
  const auto set_in_container = [&](const std::string& path, const std::string& value) {
    set(party.standing ? "StatefulSet" : "Job", "cofit", "/spec/template/spec/containers/0/" + path,
        value);
  };
  if (party.published && !party.published->loopback()) {
    set("Service", plan.whole ? "entrance" : "cofit", "/spec/ports/0/port",
        std::to_string(party.published->port));
  }
  if (!plan.whole) {
    // A peer in the same cluster is seen at its pod's port.
    std::set<int> ports = plan.outside_ports;
    ports.insert(kContainerPort);
    set("NetworkPolicy", "cofit", "/spec/egress/1/ports",
        fmt::format("[port: {}]", absl::StrJoin(ports, ", port: ")));
  }
  if (party.role == DeployedParty::kAsRelay) {
    set_in_container("args/1", "/study/" + plan.study_name());
  }
  if (party.console_port != 0) {
    set_in_container("args/-", fmt::format("--console=127.0.0.1:{}", party.console_port));
  }
  // A pod is placed by its request, so the limit alone would send it to a node without the room.
  if (const size_t more = kMemoryPerTableByte * party.table_bytes >> 20; more > 0) {
    set_in_container("resources/requests/memory", fmt::format("{}Mi", kMemoryRequest + more));
    set_in_container("resources/limits/memory", fmt::format("{}Mi", kMemoryLimit + more));
  }
  // A new table lies beside the old one until it is complete.
  if (const size_t more = 2 * party.table_bytes >> 30; more > 0) {
    set("PersistentVolumeClaim", "table", "/spec/resources/requests/storage",
        fmt::format("{}Gi", 1 + more));
  }
  return patches;
}

std::string BaseOf(const DeployedParty& party) {
  if (party.role == DeployedParty::kAsRelay) return "relay";
  return fmt::format("{}{}", party.standing ? "standing-" : "",
                     party.role == DeployedParty::kAsMember ? "member" : "coordinator");
}

std::string Overlay(const Plan& plan, const DeployedParty& party) {
  std::vector<std::string> components, variables;
  if (plan.whole) components.emplace_back("one-cluster");
  if (IsEntrance(plan, party)) components.emplace_back("entrance");
  if (!party.listens) components.emplace_back("dial-only");
  if (party.uploads_table) components.emplace_back("table");
  if (plan.proxied) variables.emplace_back(kProxyFile);
  return Fill("kubernetes/party.yaml",
              {{"party", party.label},
               {"role", BaseOf(party)},
               {"components", YamlSection(0, "components", YamlList(2, components, "../../base/"))},
               {"files", YamlList(6, party.mounted, "private/")},
               {"variables", YamlSection(4, "envs", YamlList(6, variables, "private/"))},
               {"patches", YamlSection(0, "patches", Patches(plan, party))}});
}

Guide KubernetesGuide(const Plan& plan, const std::string& space, bool makes_namespace) {
  const std::string kubectl = "kubectl -n " + space;
  const std::string own = "app.kubernetes.io/instance=" + plan.project;
  const auto member =
      std::ranges::find(plan.parties, DeployedParty::kAsMember, &DeployedParty::role);
  const DeployedParty& example = member != plan.parties.end() ? *member : plan.parties.front();
  std::string start = makes_namespace ? "kubectl apply -f namespace.yaml\n" : "";
  start += "kubectl apply -k .\n";
  if (std::ranges::any_of(plan.parties, &DeployedParty::uploads_table)) {
    start += "./upload    # a member's pod waits for its table\n";
  }
  for (const DeployedParty& party : plan.parties) {
    if (!party.published || party.published->loopback()) continue;
    start +=
        fmt::format("{} get service {}-{}    # {} must lead here\n", kubectl,
                    plan.whole ? "entrance" : "cofit", party.label, party.published->ToString());
  }
  start +=
      fmt::format("{} get {} -l {} --watch\n", kubectl, plan.standing() ? "pods" : "jobs", own);
  if (!plan.standing() && example.role == DeployedParty::kAsMember) {
    start += fmt::format("./collect {}    # once it is complete\n", example.label);
  }
  return {
      .start = start,
      .upkeep = Fill(plan.standing() ? "guide/kubernetes-standing.md" : "guide/kubernetes-study.md",
                     {{"kubectl", kubectl}, {"own", own}, {"party", example.label}}),
      .enter = kubectl + " exec cofit-{party}-0 -c cofit --",
      .forward = kubectl + " port-forward cofit-{party}-0 {outer}:{inner}"};
}

}  // namespace

absl::StatusOr<std::string> DeployKubernetes(const DeployOrder& order, bool force) {
  ASSIGN_OR_RETURN(Plan plan, MakePlan(order, {.host_prefix = "cofit-",
                                               .uploads_tables = !order.table_in_secret}));
  constexpr std::string_view kBases = "kubernetes/";
  for (const auto& [path, contents] : EmbeddedFiles()) {
    if (!path.starts_with(kBases)) continue;
    plan.files.push_back({std::string(path.substr(kBases.size())), std::string(contents)});
  }
  std::vector<std::string> folders, uploads;
  for (const DeployedParty& party : plan.parties) {
    if (order.table_in_secret && party.table_bytes > kLargestTableInSecret) {
      return BadInput("--table-in-secret: the table of {} is over {} KiB. Leave the flag out.",
                      party.label, kLargestTableInSecret >> 10);
    }
    if (party.uploads_table) uploads.push_back(party.label);
    folders.push_back(party.folder());
    plan.files.push_back({party.folder() + "/kustomization.yaml", Overlay(plan, party)});
  }
  const bool makes_namespace = order.shared_namespace.empty();
  const std::string space = makes_namespace ? plan.project : order.shared_namespace;
  const std::map<std::string, std::string> values = {{"project", plan.project},
                                                     {"namespace", space},
                                                     {"image", ImageFields(plan.image)},
                                                     {"parties", YamlList(2, folders)},
                                                     {"uploads", absl::StrJoin(uploads, " ")},
                                                     {"files", YamlList(6, plan.study_files)}};
  const auto add = [&](const std::string& name, DeployedFile::Kind kind) {
    plan.files.push_back({name, Fill("kubernetes/" + name, values), kind});
  };
  add("kustomization.yaml", DeployedFile::kPublic);
  if (makes_namespace) add("namespace.yaml", DeployedFile::kPublic);
  if (!uploads.empty()) add("upload", DeployedFile::kScript);
  if (!plan.standing()) add("collect", DeployedFile::kScript);
  const Guide guide = KubernetesGuide(plan, space, makes_namespace);
  plan.files.push_back(Readme(plan, guide));
  RETURN_IF_ERROR(WriteFolder(order.folder, plan.files, {.force = force}));
  return guide.start;
}

}  // namespace cofit
