#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "agent/federation/standing.h"
#include "agent/plan/member.h"
#include "agent/privacy/policy.h"
#include "agent/study/reader.h"
#include "agent/table/formats.h"
#include "cli/command.h"
#include "cli/deploy/platforms.h"
#include "cli/local_study.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/identity/pins.h"
#include "common/log.h"
#include "common/rpc/proxy.h"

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

// Takes the site of the member `name` from among the operands.
absl::Status ChooseSite(const Arguments& arguments, const std::string& name, DeployOrder& order) {
  const size_t before = order.sites.size();
  for (const std::string& path : std::span(arguments.operands).subspan(2)) {
    ASSIGN_OR_RETURN(Site site, ReadSite(path));
    if (site.name == name) order.sites.push_back(std::move(site));
  }
  if (order.sites.size() == before + 1) return absl::OkStatus();
  return BadInput("name the site file or table of {} after {}, once.", Quoted(name),
                  order.study.path);
}

absl::Status ChooseAll(const Arguments& arguments, DeployOrder& order) {
  const size_t given = arguments.operands.size() - 2;
  if (given == 0 || given < order.study.members.size()) {
    return BadInput(
        "to deploy all parties, name every member's site file or table after {}. Or deploy one "
        "party with --member NAME, --coordinator or --relay.",
        order.study.path);
  }
  if (order.study.federation) {
    for (const std::string& name : order.study.MemberNames()) {
      RETURN_IF_ERROR(ChooseSite(arguments, name, order));
    }
    if (given == order.sites.size()) return absl::OkStatus();
    return BadInput("a site was given that is no member of {}. The members are {}.",
                    order.study.path, ListOf(order.study.MemberNames()));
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
  return ChooseSite(arguments, name, order);
}

absl::Status ChooseParties(const Arguments& arguments, DeployOrder& order) {
  const bool relay = arguments.Has("relay");
  if (!relay && !arguments.Has("coordinator")) {
    return arguments.Has("member") ? ChooseMember(arguments, order) : ChooseAll(arguments, order);
  }
  if (arguments.Has("member") || arguments.operands.size() > 2 ||
      (relay && arguments.Has("coordinator"))) {
    return BadInput("--{} takes no site and no other party. Deploy each into a folder of its own.",
                    relay ? "relay" : "coordinator");
  }
  if (relay && order.study.relay.address.empty()) {
    return BadInput("--relay: {} has no [relay]. Add one, with its `address` and `certificate`.",
                    order.study.path);
  }
  order.only = relay ? kRelay : kCoordinator;
  return absl::OkStatus();
}

absl::Status ChooseProxy(const std::string& url, DeployOrder& order) {
  if (!order.only || order.only == kRelay) {
    return BadInput(
        "--proxy goes with --member or --coordinator. No other deployment dials anything outside "
        "itself.");
  }
  const absl::StatusOr<ProxyUrl> parsed = ParseProxyUrl({.url = url});
  // Other marks mean something in a file of variables. The message leaves out the password.
  if (!parsed.ok() || !OnlyHas(url, ":/@.%_-~[]")) {
    return BadInput(
        "--proxy: write http://[USER:PASSWORD@]HOST:PORT, with any mark in the password as %XX.");
  }
  if (parsed->address.loopback()) {
    return BadInput(
        "--proxy: in a container, {} means that container. Name an address it can reach.",
        parsed->address.ToString());
  }
  order.proxy = url;
  order.proxy_port = parsed->address.port;
  return absl::OkStatus();
}

absl::Status ChooseConsole(const std::string& port, DeployOrder& order) {
  if (!order.study.federation || order.sites.empty()) {
    return BadInput("--console is for a federation's agents, and none is deployed. Leave it out.");
  }
  // An agent is not root, so it may not open a port below 1024.
  const int least = 1024, most = 65536 - static_cast<int>(order.sites.size());
  if (absl::SimpleAtoi(port, &order.console_port) && order.console_port >= least &&
      order.console_port <= most) {
    return absl::OkStatus();
  }
  return BadInput("--console: {} is not a port from {} to {}.", Quoted(port), least, most);
}

absl::Status ChooseNamespace(const std::string& name, DeployOrder& order) {
  if (name.empty() || name.size() > 63 || !OnlyHas(name, "-") ||
      name != absl::AsciiStrToLower(name) || name.starts_with('-') || name.ends_with('-')) {
    return BadInput("--namespace: {} is no name of lower-case letters, digits and hyphens.",
                    Quoted(name));
  }
  order.shared_namespace = name;
  return absl::OkStatus();
}

absl::StatusOr<DeployOrder> ReadOrder(const Arguments& arguments) {
  DeployOrder order{.key = arguments.Get("key"),
                    .folder = arguments.Get("out", arguments.operands[0]),
                    .image = arguments.Get("image", "cofit:local"),
                    .table_in_secret = arguments.Has("table-in-secret")};
  if (order.folder.empty()) return BadInput("--out is empty. Name a folder.");
  if (order.image.empty() || !OnlyHas(order.image, "./_-:@")) {
    return BadInput("--image: {} is not the name of an image, such as example.org/cofit:1.",
                    Quoted(order.image));
  }
  for (const char* flag : {"namespace", "table-in-secret"}) {
    if (arguments.Has(flag) && arguments.operands[0] != "kubernetes") {
      return BadInput("--{} is for kubernetes. Leave it out.", flag);
    }
  }
  ASSIGN_OR_RETURN(order.study, ReadStudyOrFederation(arguments.operands[1]));
  if (order.study.federation) RETURN_IF_ERROR(CheckFederation(order.study));
  if (arguments.Has("key") && (arguments.Has("member") || !Secured(order.study))) {
    return BadInput(
        "--key names the coordinator's or the relay's key in a study with certificates. Leave it "
        "out; a member's key is named by `key` in its site file.");
  }
  RETURN_IF_ERROR(ChooseParties(arguments, order));
  for (const auto& [flag, choose] : {std::pair("proxy", &ChooseProxy),
                                     {"console", &ChooseConsole},
                                     {"namespace", &ChooseNamespace}}) {
    if (arguments.Has(flag)) RETURN_IF_ERROR(choose(arguments.Get(flag), order));
  }
  return order;
}

// With no study yet, a table can only be held against the columns that every site is to have.
absl::Status CheckStandingSites(const DeployOrder& order) {
  const std::vector<std::string>& columns = order.study.federation->columns;
  for (const Site& site : order.sites) {
    if (site.table.path.empty()) continue;
    ASSIGN_OR_RETURN(const std::unique_ptr<ColumnSource> source, OpenSource(site.table, columns));
    for (const std::string& column : columns) {
      if (source->names().Find(column).ok()) continue;
      Log(LogLevel::kWarning, "{} has no column {}, so a study that uses it will fail.",
          site.table.path, Quoted(column));
    }
  }
  return absl::OkStatus();
}

// A fault is easier to read here than in a container's log.
absl::Status CheckSites(const Arguments& arguments, const DeployOrder& order) {
  if (order.study.federation) return CheckStandingSites(order);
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
  ASSIGN_OR_RETURN(const std::string start, write(order, arguments.Has("force")));
  std::string steps;
  for (const absl::string_view line : absl::StrSplit(start, '\n', absl::SkipEmpty())) {
    steps += fmt::format("  {}\n", std::string(line));
  }
  return Print(fmt::format(
      "Wrote {}. Each folder parties/*/private holds one party's key and data: guard it.\n"
      "The containers need the image {}; scripts/image in cofit's source builds one. Next:\n\n"
      "  cd {}\n{}\nREADME.md there has the other commands.\n",
      order.folder, order.image, ShellPath(order.folder), steps));
}

}  // namespace

Command DeployCommand() {
  return {
      "deploy",
      "compose|kubernetes STUDY [SITE...]",
      "Write the files that run a study, a federation or one party of either in containers.",
      2,
      Command::kAny,
      {{"out", "DIR", "the folder to write (default: compose or kubernetes)"},
       {"member", "NAME", "deploy this member alone"},
       {"coordinator", "", "deploy the coordinator alone"},
       {"relay", "", "deploy the relay alone"},
       {"key", "FILE", "the coordinator's or lone relay's key (default: beside its certificate)"},
       {"proxy", "URL", "the HTTP proxy through which a lone member or coordinator dials"},
       {"console", "PORT", "the port of the first steward's page (default 7480)"},
       {"namespace", "NAME", "use this Kubernetes namespace, which exists already"},
       {"table-in-secret", "", "put a small table in a Kubernetes Secret, not on a volume"},
       {"image", "NAME", "the container image (default cofit:local)"},
       {"force", "", "replace files in DIR that differ, but never a key"}},
      Deploy};
}

}  // namespace cofit
