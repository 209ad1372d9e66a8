#include "absl/strings/str_join.h"
#include "cli/deploy/platforms.h"
#include "cli/deploy/templates.h"
#include "common/error.h"

namespace cofit {
namespace {

// `kubectl apply` repeats a Secret, in base 64, in an annotation of at most 256 KiB.
constexpr size_t kLargestTable = 128 << 10;

std::string List(int indent, const std::string& prefix, const std::vector<std::string>& items) {
  std::string text;
  for (const std::string& item : items) {
    text += fmt::format("{}- {}{}\n", std::string(indent, ' '), prefix, item);
  }
  return text;
}

std::string Section(const std::string& key, const std::string& lines) {
  return lines.empty() ? "" : key + ":\n" + lines;
}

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

std::string Patches(const Plan& plan, const DeployedParty& party) {
  std::string patches;
  if (!plan.whole && party.port != 0) {
    patches += Fill("kubernetes/service-port.yaml", {{"port", std::to_string(party.port)}});
  }
  if (!plan.whole) {
    // A peer in the same cluster is seen at its pod's port.
    std::set<int> ports = plan.peer_ports;
    ports.insert(kContainerPort);
    patches += Fill("kubernetes/peer-ports.yaml",
                    {{"ports", "port: " + absl::StrJoin(ports, ", port: ")}});
  }
  if (party.upload_bytes > 0) {
    const auto gibibytes = [&](size_t copies) {
      return std::to_string(1 + (copies * party.upload_bytes >> 30));
    };
    patches +=
        Fill("kubernetes/table-size.yaml", {{"storage", gibibytes(2)}, {"memory", gibibytes(16)}});
  }
  return patches;
}

std::string Overlay(const Plan& plan, const DeployedParty& party) {
  std::vector<std::string> components;
  if (plan.whole) components.emplace_back("one-cluster");
  if (party.port == 0) components.emplace_back("dial-only");
  if (party.upload_bytes > 0) components.emplace_back("large-table");
  return Fill("kubernetes/party.yaml",
              {{"party", party.label},
               {"role", party.coordinator ? "coordinator" : "member"},
               {"components", Section("components", List(2, "../../base/", components))},
               {"files", List(6, "private/", party.mounted)},
               {"patches", Section("patches", Patches(plan, party))}});
}

std::string NextSteps(const Plan& plan) {
  const std::string kubectl = "  kubectl -n " + plan.project;
  std::string steps = "  kubectl apply -k .\n";
  for (const DeployedParty& party : plan.parties) {
    if (party.upload_bytes == 0) continue;
    steps += fmt::format(
        "  # This table is too large for a Secret. Upload it once its pod shows Init:0/1.\n"
        "{} exec -i job/cofit-{} -c upload -- dd of=/table/table.csv < {}/private/table.csv\n",
        kubectl, party.label, party.folder());
  }
  const DeployedParty& last = plan.parties.back();
  if (!plan.whole && last.port != 0) {
    steps += fmt::format("{} get service    # the study's address of this party must lead here\n",
                         kubectl);
  }
  steps += kubectl + " get jobs --watch\n";
  if (!last.coordinator)
    steps += fmt::format("  ./collect {}    # once it is complete\n", last.label);
  return steps;
}

}  // namespace

absl::StatusOr<std::string> DeployKubernetes(const DeployOrder& order, bool force) {
  ASSIGN_OR_RETURN(Plan plan,
                   MakePlan(order, {.host_prefix = "cofit-", .largest_table = kLargestTable}));
  constexpr std::string_view kBases = "kubernetes/";
  for (const auto& [path, contents] : EmbeddedFiles()) {
    if (!path.starts_with(kBases)) continue;
    plan.files.push_back({std::string(path.substr(kBases.size())), std::string(contents)});
  }
  std::vector<std::string> folders;
  for (const DeployedParty& party : plan.parties) {
    folders.push_back(party.folder());
    plan.files.push_back({party.folder() + "/kustomization.yaml", Overlay(plan, party)});
  }
  const std::map<std::string, std::string> values = {{"project", plan.project},
                                                     {"image", ImageFields(plan.image)},
                                                     {"parties", List(2, "", folders)},
                                                     {"files", List(6, "", plan.study_files)}};
  plan.files.push_back({"kustomization.yaml", Fill("kubernetes/kustomization.yaml", values)});
  plan.files.push_back({"namespace.yaml", Fill("kubernetes/namespace.yaml", values)});
  plan.files.push_back({"collect", Fill("kubernetes/collect", values), DeployedFile::kScript});
  RETURN_IF_ERROR(WriteFolder(order.folder, plan.files, {.force = force}));
  return NextSteps(plan);
}

}  // namespace cofit
