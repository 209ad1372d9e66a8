#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "agent/plan/member.h"
#include "agent/privacy/policy.h"
#include "agent/study/reader.h"
#include "cli/command.h"
#include "cli/deploy/platforms.h"
#include "cli/local_study.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/identity/pins.h"
#include "common/log.h"

namespace cofit {
namespace {

bool OnlyHas(const std::string& text, std::string_view marks) {
  return std::ranges::all_of(text, [&](char c) {
    return absl::ascii_isalnum(c) || marks.find(c) != std::string_view::npos;
  });
}

std::string ShellPath(const std::string& path) {
  if (path.starts_with('-')) return ShellPath("./" + path);
  if (OnlyHas(path, "./_-")) return path;
  return "'" + absl::StrReplaceAll(path, {{"'", R"('\'')"}}) + "'";
}

absl::Status ChooseAll(const Arguments& arguments, DeployOrder& order) {
  const size_t given = arguments.operands.size() - 2;
  if (given == 0 || given < order.study.members.size()) {
    return BadInput(
        "a whole study needs every member's site file or table. Name them all after {}, or deploy "
        "one party with --member NAME or --coordinator.",
        order.study.path);
  }
  const Arguments files{.operands = {arguments.operands.begin() + 1, arguments.operands.end()}};
  ASSIGN_OR_RETURN(LocalStudy local, ReadLocalStudy(files));
  // As in `fit`, the sites supply the roster and the levels that the study leaves open.
  if (order.study.members.empty()) order.study.members = local.study.members;
  order.study.model.levels = local.study.model.levels;
  order.study.analyses = local.study.analyses;
  // `fit` also adds to the sites' settings, which an agent would not find in their files.
  for (const Site& changed : local.sites) {
    ASSIGN_OR_RETURN(Site site, ReadSite(changed.path));
    order.sites.push_back(std::move(site));
  }
  return absl::OkStatus();
}

absl::Status ChooseMember(const Arguments& arguments, DeployOrder& order) {
  const std::string name = arguments.Get("member");
  const std::vector<std::string> roster = order.study.MemberNames();
  const auto place = std::ranges::find(roster, name);
  if (place == roster.end()) {
    return BadInput("--member: {} is not a member of {}.{} {}", Quoted(name), order.study.path,
                    DidYouMean(name, roster),
                    roster.empty() ? "Add a [[member]] for each site."
                                   : "The members are " + ListOf(roster) + ".");
  }
  order.only = static_cast<int>(place - roster.begin());
  for (const std::string& path : std::span(arguments.operands).subspan(2)) {
    ASSIGN_OR_RETURN(Site site, ReadSite(path));
    if (site.name == name) order.sites.push_back(std::move(site));
  }
  if (order.sites.size() == 1) return absl::OkStatus();
  return BadInput("--member: name the site file or table of {} after the study, once.",
                  Quoted(name));
}

absl::StatusOr<DeployOrder> ReadOrder(const Arguments& arguments) {
  DeployOrder order{.coordinator_key = arguments.Get("key"),
                    .folder = arguments.Get("out", arguments.operands[0]),
                    .image = arguments.Get("image", "cofit:local")};
  if (order.folder.empty()) return BadInput("--out is empty. Name a folder.");
  if (order.image.empty() || !OnlyHas(order.image, "./_-:@")) {
    return BadInput("--image: {} is not the name of an image, such as example.org/cofit:1.",
                    Quoted(order.image));
  }
  ASSIGN_OR_RETURN(order.study, ReadPinnedStudy(arguments.operands[1]));
  if (arguments.Has("key") && (arguments.Has("member") || !Secured(order.study))) {
    return BadInput(
        "--key names the coordinator's key in a study with certificates. Leave it out; a member's "
        "key is named by `key` in its site file.");
  }
  if (arguments.Has("coordinator")) {
    if (arguments.Has("member") || arguments.operands.size() > 2) {
      return BadInput(
          "--coordinator takes no site and no --member. Deploy a member into a folder of its own.");
    }
    order.only = kCoordinator;
  } else {
    RETURN_IF_ERROR(arguments.Has("member") ? ChooseMember(arguments, order)
                                            : ChooseAll(arguments, order));
  }
  return order;
}

// A fault is easier to read here than in a container's log.
absl::Status CheckSites(const Arguments& arguments, const DeployOrder& order) {
  const std::unique_ptr<Analysis> analysis = AnalysisOf(order.study);
  for (const Site& site : order.sites) {
    ASSIGN_OR_RETURN(const SiteData data,
                     LoadSiteData(order.study, site, {arguments.make_problem}));
    const Declaration declaration = analysis->Declare(data, AlwaysComplete(order.study));
    const absl::Status allowed = Enforce(site, ApplyPolicy(site.policy, order.study, declaration));
    if (!allowed.ok()) Log(LogLevel::kWarning, "an agent will refuse this: {}", Message(allowed));
  }
  return absl::OkStatus();
}

absl::Status Deploy(const Arguments& arguments) {
  const std::string& platform = arguments.operands[0];
  const std::vector<std::string> platforms = {"compose", "kubernetes"};
  if (std::ranges::count(platforms, platform) == 0) {
    return BadInput("there is no platform {}.{} Name compose or kubernetes, and then the study.",
                    Quoted(platform), DidYouMean(platform, platforms));
  }
  ASSIGN_OR_RETURN(const DeployOrder order, ReadOrder(arguments));
  RETURN_IF_ERROR(CheckSites(arguments, order));
  const auto write = platform == "compose" ? DeployCompose : DeployKubernetes;
  ASSIGN_OR_RETURN(const std::string steps, write(order, arguments.Has("force")));
  return Print(fmt::format(
      "Wrote {}. Each folder parties/*/private holds one party's key and data: guard it.\n"
      "The containers need the image {}; scripts/image in cofit's source builds one. Next:\n\n"
      "  cd {}\n{}",
      order.folder, order.image, ShellPath(order.folder), steps));
}

}  // namespace

Command DeployCommand() {
  return {"deploy",
          "compose|kubernetes STUDY [SITE...]",
          "Write the files that run a study, or one party of it, in containers.",
          2,
          Command::kAny,
          {{"out", "DIR", "the folder to write (default: compose or kubernetes)"},
           {"member", "NAME", "deploy this member alone"},
           {"coordinator", "", "deploy the coordinator alone"},
           {"key", "FILE", "the coordinator's key (default: beside its certificate)"},
           {"image", "NAME", "the container image (default cofit:local)"},
           {"force", "", "replace files in DIR that differ, but never a key"}},
          Deploy};
}

}  // namespace cofit
