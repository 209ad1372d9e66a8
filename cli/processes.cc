#include "cli/processes.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <sstream>
#include <tuple>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/member.h"
#include "agent/network/grpc/agent.h"
#include "cli/children.h"
#include "cli/output.h"
#include "cli/policy_note.h"
#include "cli/signals.h"
#include "cli/trace_file.h"
#include "common/error.h"
#include "common/identity/pins.h"
#include "common/protocol/hearsay.h"
#include "common/rpc/reserved_port.h"
#include "coordinator/service.h"

namespace cofit {
namespace {

constexpr char kCoordinatorRole[] = "coordinator";

// How a child ended. The parent prints the one that tells the most.
struct Report {
  enum Source { kDelivery, kOwnFault, kHearsay };

  absl::Status status;
  int source = kOwnFault;
  int64_t rounds = 0;
  Documents documents;
  std::string policy_keys;

  // The lowest is the failure that one process would have met first.
  auto rank() const { return std::tuple(source, rounds); }
};

Report ReportOf(const absl::Status& status, int64_t rounds = 0) {
  const bool hearsay = status.ok() || IsHearsay(status) || absl::IsUnavailable(status);
  return {status, hearsay ? Report::kHearsay : Report::kOwnFault, rounds};
}

// Returns the status without its message, which is the parent's to print.
absl::Status Submit(const Report& report) {
  ReportToParent(fmt::format("{} {} {} {}\n{}\n{}", report.status.raw_code(), report.source,
                             report.rounds, Pack(report.documents), report.policy_keys,
                             Message(report.status)));
  return absl::Status(report.status.code(), "");
}

std::optional<Report> ParseReport(const std::string& text) {
  std::istringstream in(text);
  Report report;
  int code = 0;
  if (!(in >> code >> report.source >> report.rounds)) return std::nullopt;
  std::string packed, message;
  std::getline(in.ignore(), packed);
  std::getline(in, report.policy_keys);
  std::getline(in, message, '\0');
  report.documents = Unpack(packed);
  report.status = absl::Status(static_cast<absl::StatusCode>(code), message);
  return report;
}

// The first member shows the progress and reports the result, for all. Each reports its own part.
Report RunSite(const Arguments& arguments, const Study& study, const Site& site, int self,
               const Identity& identity) {
  int64_t rounds = 0;
  AgentOptions options{.self = self, .identity = &identity, .rounds = &rounds};
  const absl::StatusOr<Holdings> holdings = LoadHoldings(study, site, arguments.make_problem);
  TraceFile trace;
  absl::Status ready = holdings.status();
  if (ready.ok() && self == 0) ready = trace.Open(arguments.Get("trace"));
  if (!ready.ok()) {
    Withdraw(study, options, ready);
    return ReportOf(ready);
  }
  ProgressLine progress(study);
  if (self == 0) options.on_barrier = [&](int64_t iteration) { progress.Show(iteration); };
  Result result;
  PolicyNote note(study);
  const absl::Status status = RunAgent(study, options, [&](Network& network) {
    return RunMember(network, study, *holdings, result, note.Watching(trace.observer()));
  });
  result.verdict.Update(trace.Close());
  progress.Erase();
  if (!status.ok()) return ReportOf(status, rounds);
  const std::string keys = note.Keys(site, *holdings);
  if (self != 0) return {status, Report::kHearsay, rounds, {.sites = {result.site}}, keys};
  return {result.verdict, Report::kDelivery, rounds, MakeDocuments(result, arguments.Has("out")),
          keys};
}

// A child's secret is a line with all public keys in hex, the coordinator's first, and then its own
// private key. They take the place of any certificates that the study names.
std::vector<std::string> MakeSecrets(size_t parties) {
  std::vector<std::string> secrets, pins;
  while (secrets.size() < parties) {
    const Identity identity = Identity::Generate();
    secrets.push_back(identity.ToPem());
    pins.push_back(absl::BytesToHexString(identity.public_key()));
  }
  const std::string line = absl::StrJoin(pins, ",") + "\n";
  for (std::string& secret : secrets) secret.insert(0, line);
  return secrets;
}

absl::StatusOr<Identity> TakeSecret(Study& study) {
  const std::string secret = SecretFromParent();
  const std::vector<std::string> pins = absl::StrSplit(secret.substr(0, secret.find('\n')), ',');
  if (pins.size() != study.members.size() + 1) return BadInput("--role is for cofit's own use.");
  for (int party = kCoordinator; party < std::ssize(study.members); ++party) {
    EndpointOf(study, party).public_key = absl::HexStringToBytes(pins[party - kCoordinator]);
  }
  return Identity::FromPem(secret.substr(secret.find('\n') + 1));
}

absl::Status PlayRole(const Arguments& arguments, const LocalStudy& local) {
  Study study = local.study;
  ASSIGN_OR_RETURN(const Identity identity, TakeSecret(study));
  const std::vector<std::string> addresses = absl::StrSplit(arguments.Get("addresses"), ',');
  const bool complete = addresses.size() == study.members.size() + 1;
  for (int i = 0; complete && i < study.members.size(); ++i) {
    study.members[i].address = addresses[i];
  }
  study.coordinator.address = addresses.back();
  // The parent sees a child die, so a short patience could only cut off a slow one.
  study.network.patience = std::max(study.network.patience, NetworkSettings().patience);
  const std::string role = arguments.Get("role");
  if (complete && role == kCoordinatorRole) {
    return Submit(ReportOf(RunCoordinator(study, {.identity = &identity})));
  }
  for (int i = 0; complete && i < study.members.size(); ++i) {
    if (role != "agent:" + study.members[i].name) continue;
    return Submit(RunSite(arguments, study, local.sites[i], i, identity));
  }
  return BadInput("--role and --addresses do not fit the study. They are for cofit's own use.");
}

std::vector<std::string> CommandLine(Arguments arguments, const std::string& role,
                                     const std::string& addresses) {
  arguments.flags["role"] = role;
  arguments.flags["addresses"] = addresses;
  std::vector<std::string> words = {"fit"};
  for (const auto& [flag, value] : arguments.flags) {
    words.push_back("--" + flag + (value.empty() ? "" : "=" + value));
  }
  words.emplace_back("--");
  words.insert(words.end(), arguments.operands.begin(), arguments.operands.end());
  return words;
}

// `endings` has the coordinator's, then the members'. `keys` receives each member's policy_keys.
Report Sift(const Study& study, const std::vector<Children::Ending>& endings,
            std::vector<std::string>& keys) {
  std::optional<Report> best;
  std::vector<SiteSummary> sites;
  for (int i = 0; i < endings.size(); ++i) {
    std::optional<Report> report = ParseReport(endings[i].report);
    if (endings[i].signal == SIGPIPE) DieBySignal(SIGPIPE);
    if (!report && endings[i].signal != 0) {
      report =
          Report{Absent("the process of {} was killed ({}).",
                        i == 0 ? "the coordinator" : "member " + Quoted(study.members[i - 1].name),
                        strsignal(endings[i].signal))};
    }
    if (i > 0) keys.push_back(report ? report->policy_keys : "");
    if (report && !report->documents.sites.empty()) sites.push_back(report->documents.sites[0]);
    if (!report || (report->status.ok() && report->source != Report::kDelivery)) continue;
    if (!best || report->rank() < best->rank()) best = report;
  }
  if (best && !best->documents.sites.empty()) best->documents.sites = std::move(sites);
  return best.value_or(Report{absl::InternalError("the processes ended without a result.")});
}

}  // namespace

absl::Status FitAsProcesses(const Arguments& arguments, const LocalStudy& local) {
  if (arguments.Has("role")) return PlayRole(arguments, local);
  const Study& study = local.study;
  std::vector<ReservedPort> ports;
  std::vector<std::string> addresses;
  while (ports.size() <= study.members.size()) {
    ASSIGN_OR_RETURN(ReservedPort port, ReservedPort::Make());
    addresses.push_back(ports.emplace_back(std::move(port)).address());
  }
  const std::string joined = absl::StrJoin(addresses, ",");
  const std::vector<std::string> secrets = MakeSecrets(ports.size());
  Children children;
  RETURN_IF_ERROR(children.Start(CommandLine(arguments, kCoordinatorRole, joined), secrets[0]));
  for (int i = 0; i < study.members.size(); ++i) {
    const std::string role = "agent:" + study.members[i].name;
    RETURN_IF_ERROR(children.Start(CommandLine(arguments, role, joined), secrets[i + 1]));
  }
  std::vector<std::string> keys;
  Report report = Sift(study, children.Wait(), keys);
  if (report.source == Report::kDelivery) {
    PolicyNote::Print(study, keys);
    return Deliver(report.documents, report.status, arguments.Has("json"), arguments.Get("out"));
  }
  const std::optional<Result> failed = ResultOfFailure(study, report.status);
  return failed ? Deliver(*failed, arguments.Has("json"), arguments.Get("out")) : report.status;
}

}  // namespace cofit
