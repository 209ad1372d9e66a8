#include "cli/processes.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <new>
#include <optional>
#include <sstream>
#include <tuple>
#include <utility>

#include "agent/network/grpc/agent.h"
#include "agent/plan/member.h"
#include "agent/service/trace_file.h"
#include "cli/children.h"
#include "cli/output.h"
#include "cli/policy_note.h"
#include "cli/signals.h"
#include "common/error.h"
#include "common/identity/pins.h"
#include "common/parallel.h"
#include "common/protocol/remote_error.h"
#include "common/rpc/reserved_port.h"
#include "common/rpc/warm_up.h"
#include "coordinator/service.h"

namespace cofit {
namespace {

// How a child ended. The parent prints the one that tells the most.
struct Report {
  enum Source { kDelivery, kOwnFault, kRemote };

  absl::Status status;
  int source = kOwnFault;
  int64_t rounds = 0;
  Documents documents;
  std::string policy_keys;

  // The lowest is the failure that one process would have met first.
  auto rank() const { return std::tuple(source, rounds); }
};

Report ReportOf(const absl::Status& status, int64_t rounds = 0) {
  const bool remote = status.ok() || IsRemoteError(status) || absl::IsUnavailable(status);
  return {status, remote ? Report::kRemote : Report::kOwnFault, rounds};
}

std::string FormatReport(const Report& report) {
  return fmt::format("{} {} {} {}\n{}\n{}", report.status.raw_code(), report.source, report.rounds,
                     Pack(report.documents), report.policy_keys, Message(report.status));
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
  const absl::StatusOr<SiteData> data = LoadSiteData(study, site, {arguments.make_problem});
  TraceFile trace;
  absl::Status ready = data.status();
  if (ready.ok() && self == 0) ready = trace.Open(arguments.Get("trace"));
  if (!ready.ok()) {
    Withdraw(study, options, ready);
    return ReportOf(ready);
  }
  options.longest_vector = AnalysisOf(study)->Declare(*data, AlwaysComplete(study)).LongestVector();
  ProgressLine progress(study);
  if (self == 0) options.on_barrier = [&](int64_t iteration) { progress.Show(iteration); };
  Result result;
  PolicyNote note(study, site, *data, AlwaysComplete(study));
  const absl::Status status = RunAgent(study, options, [&](Network& network) {
    return RunMember(network, study, *data, note, result,
                     {self == 0 ? progress.Following(trace.observer()) : Observer()});
  });
  result.verdict.Update(trace.Close());
  progress.Erase();
  if (!status.ok()) return ReportOf(status, rounds);
  const std::string keys = note.Keys();
  if (self != 0) return {status, Report::kRemote, rounds, {.sites = {result.site}}, keys};
  return {result.verdict, Report::kDelivery, rounds, MakeDocuments(result, arguments.Has("out")),
          keys};
}

Report Play(const Arguments& arguments, const LocalStudy& local, int party,
            const Identity& identity) {
  try {
    if (party == kCoordinator)
      return ReportOf(RunCoordinator(local.study, {.identity = &identity}));
    return RunSite(arguments, local.study, local.sites[party], party, identity);
  } catch (const std::bad_alloc&) {
    return {OutOfMemory()};
  }
}

// Throwaway keys and loopback ports take the place of any that the study names.
absl::StatusOr<std::vector<Children::Ending>> RunParties(const Arguments& arguments,
                                                         LocalStudy local) {
  Study& study = local.study;
  study.digest = Digest(study);
  // The parent sees a child die, so a short patience could only cut off a slow one.
  study.network.patience = std::max(study.network.patience, NetworkSettings().patience);
  std::vector<ReservedPort> ports;
  std::map<int, Identity> keys;
  study.relay = {};  // All are on this machine.
  for (int party = kCoordinator; party < std::ssize(study.members); ++party) {
    ASSIGN_OR_RETURN(ReservedPort port, ReservedPort::Make());
    Endpoint& endpoint = EndpointOf(study, party);
    endpoint.address = ports.emplace_back(std::move(port)).address();
    endpoint.public_key = keys.emplace(party, WarmIdentity()).first->second.public_key();
  }
  const int members = static_cast<int>(study.members.size());
  const int threads_each = (Threads() + members - 1) / members;
  Children children;
  for (int party = kCoordinator; party < members; ++party) {
    const std::string name =
        party == kCoordinator ? "cofit-coord" : "cofit:" + study.members[party].name;
    RETURN_IF_ERROR(children.Start(name, [&] {
      const Identity identity = keys.at(party);
      keys.clear();  // Wipes the others' keys.
      ports.clear();
      SetThreads(threads_each);
      const Report report = Play(arguments, local, party, identity);
      return Children::Farewell{FormatReport(report), !report.status.ok()};
    }));
  }
  return children.Wait();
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
  const Study& study = local.study;
  ASSIGN_OR_RETURN(const std::vector<Children::Ending> endings, RunParties(arguments, local));
  std::vector<std::string> keys;
  Report report = Sift(study, endings, keys);
  if (report.source == Report::kDelivery) {
    PolicyNote::Print(study, keys);
    return Deliver(report.documents, report.status, arguments.Has("json"), arguments.Get("out"));
  }
  const std::optional<Result> failed = ResultOfFailure(study, report.status);
  return failed ? Deliver(*failed, arguments.Has("json"), arguments.Get("out")) : report.status;
}

}  // namespace cofit
