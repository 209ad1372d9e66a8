#include "agent/network/grpc/agent.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "agent/checkpoint/checkpoint_files.h"
#include "agent/member.h"
#include "agent/privacy/audit.h"
#include "agent/privacy/policy.h"
#include "cli/command.h"
#include "cli/exit_status.h"
#include "cli/monitoring.h"
#include "cli/output.h"
#include "cli/signals.h"
#include "cli/trace_file.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "common/log_format.h"
#include "common/rpc/address.h"

namespace cofit {
namespace {

absl::StatusOr<int> PlaceInRoster(const Study& study, const std::string& name,
                                  const std::string& path) {
  const std::vector<std::string> roster = study.MemberNames();
  const auto found = std::find(roster.begin(), roster.end(), name);
  if (found != roster.end()) return static_cast<int>(found - roster.begin());
  return BadInput("{}: {} is not a member of {}.{} The members are {}.", path, Quoted(name),
                  study.path, DidYouMean(name, roster), ListOf(roster));
}

// Prints the error now, and gives one of the same class that will not be printed again.
absl::Status Announce(const absl::Status& status) {
  if (!status.message().empty()) WriteLastError(Message(status));
  return absl::Status(status.code(), "");
}

AgentOptions AuditedOptions(int self, const std::optional<Identity>& identity, AuditLog& audit) {
  AgentOptions options{.self = self, .identity = identity ? &*identity : nullptr};
  options.on_send = [&audit](const Sent& sent) {
    // Even a withdrawal would be a message that the log lacks.
    const absl::Status noted = audit.NoteSent(sent);
    if (!noted.ok()) std::_Exit(ExitStatus(Announce(noted)));
  };
  return options;
}

absl::Status GiveUp(const Study& study, const AgentOptions& options, AuditLog& audit,
                    const absl::Status& fault) {
  absl::Status announced = Announce(fault);
  Withdraw(study, options, fault);
  Announce(audit.Close(fault, ExitStatus(fault))).IgnoreError();
  return announced;
}

// A certificate that is out of date is still shown to the coordinator, which refuses it and so can
// tell its own operator why this member is missing.
absl::Status GiveUpOnKey(const Study& study, int self, const Site& site, AuditLog& audit,
                         const absl::Status& fault) {
  const auto stale = LoadIdentity(study, self, site.key, site.path, Dates::kIgnored);
  if (stale.ok()) return GiveUp(study, AuditedOptions(self, *stale, audit), audit, fault);
  Announce(audit.Close(fault, ExitStatus(fault))).IgnoreError();
  return fault;
}

absl::Status OpenFolder(const Arguments& arguments, const Study& study, int self, AuditLog& audit) {
  RETURN_IF_ERROR(PrepareFolder(arguments.Get("out")));
  return audit.Open(arguments.Get("out"), study, self);
}

absl::Status Decide(std::string_view subject, const Site& site, const Decisions& decisions,
                    AuditLog& audit) {
  RETURN_IF_ERROR(audit.NotePolicy(subject, site.policy, decisions));
  return Enforce(site, decisions);
}

// No vector of a run is longer than two triangles of a matrix and a few lists.
size_t LongestVector(const SiteData& data) {
  const size_t terms = data.terms.size();
  return terms * (terms + 16) + data.design.levels.size() + 1024;
}

absl::Status OpenCheckpoints(const Arguments& arguments, const Study& study, const Site& site,
                             const SiteData& data, CheckpointFiles& checkpoints) {
  if (arguments.Has("fresh")) RETURN_IF_ERROR(CheckpointFiles::Remove(arguments.Get("out")));
  return checkpoints.Open(arguments.Get("out"), study, site.name, data);
}

// Such a study will be changed, and its checkpoints would only stand in the way.
bool LeavesNothingToResume(const absl::Status& ending, const Checkpoints& checkpoints) {
  const bool begun =
      !checkpoints.Held().empty() || checkpoints.stage() > Checkpoints::Stage::kRunning;
  const bool refused = ExitStatus(ending) == 2 || absl::IsPermissionDenied(ending);
  return ExitStatus(ending) == 3 || (refused && !begun);
}

// For a member that delivered its result before it was restarted.
absl::Status RecallResult(const Arguments& arguments) {
  if (!arguments.Has("out"))
    return Print("The study has finished. An earlier process printed the result.\n");
  const std::string path = arguments.Get("out") + "/result.json";
  if (!arguments.Has("json")) {
    return Print(
        fmt::format("The study has finished, and the result is in {}. To run it again, start "
                    "everyone with --fresh.\n",
                    path));
  }
  ASSIGN_OR_RETURN(const std::string json, ReadFile(path));
  return Print(json);
}

absl::Status TakePart(const Arguments& arguments, const Study& study, const Site& site,
                      AgentOptions options, const SiteData& data, TraceFile& trace,
                      AuditLog& audit) {
  ProgressLine progress(study);
  std::string delivered;  // As JSON. Another member's restart may bring the same result again.
  bool announced = false;
  const auto deliver = [&](const Result& result) {
    progress.Erase();
    const std::string json = ToJson(result);
    absl::Status status = json == delivered
                              ? result.verdict
                              : Deliver(result, arguments.Has("json"), arguments.Get("out"));
    if (status.ok() || status == result.verdict) delivered = json;
    status.Update(trace.Close());
    return status;
  };
  const auto conclude = [&](const absl::Status& ending) {
    progress.Erase();
    const absl::Status closed = Announce(audit.Close(ending, ExitStatus(ending)));
    ResendStopSignal();
    if (announced) return absl::Status(ending.code(), "");
    if (LeavesNothingToResume(ending, *options.checkpoints))
      Announce(CheckpointFiles::Remove(arguments.Get("out"))).IgnoreError();
    const std::optional<Result> failed = ResultOfFailure(study, ending);
    if (delivered.empty() && failed) return deliver(*failed);
    if (delivered.empty() && ending.ok() && closed.ok()) return RecallResult(arguments);
    return ending.ok() ? closed : ending;
  };
  Result result;
  options.listen = site.listen;
  options.longest_vector = LongestVector(data);
  options.finish = [&] { return deliver(result); };
  options.on_barrier = [&](int64_t iteration) { progress.Show(iteration); };
  options.on_cannot_listen = [&](const absl::Status& fault) { announced = !Announce(fault).ok(); };
  options.stop_requested = StopRequested;
  options.on_stranded = [&](const absl::Status& ending) {
    std::_Exit(ExitStatus(Announce(conclude(ending))));
  };
  Observer observer = trace.observer();
  observer.on_bandwidth = [&](double automatic) {
    return Decide("bandwidth", site, JudgeBandwidth(site.policy, study.model, automatic), audit);
  };
  CatchStopSignals();
  return conclude(RunAgent(study, options, [&](Network& network) {
    return RunMember(network, study, data, result, observer);
  }));
}

absl::Status Serve(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const auto on_vitals, StartMonitoring(arguments));
  ASSIGN_OR_RETURN(const Study study, ReadPinnedStudy(arguments.operands[0]));
  RETURN_IF_ERROR(CheckAddresses(study));
  if (arguments.Has("trace") && !study.method.trace) {
    return BadInput(
        "--trace needs sums from all members. Set trace = true under [method] in every copy of {}.",
        study.path);
  }
  const std::string& path = arguments.operands[1];
  AuditLog audit;
  const absl::StatusOr<Site> site = ReadSite(path);
  if (!site.ok()) {
    // Only the file's own name can tell whose it is.
    const absl::StatusOr<int> self = PlaceInRoster(study, Stem(path), path);
    if (!self.ok()) return site.status();
    const auto identity = LoadIdentity(study, *self, "", path);
    if (!identity.ok()) return site.status();
    Announce(OpenFolder(arguments, study, *self, audit)).IgnoreError();
    return GiveUp(study, AuditedOptions(*self, *identity, audit), audit, site.status());
  }
  SetLogMember(site->name);
  ASSIGN_OR_RETURN(const int self, PlaceInRoster(study, site->name, path));
  const auto identity = LoadIdentity(study, self, site->key, path);
  if (!identity.ok()) {
    Announce(OpenFolder(arguments, study, self, audit)).IgnoreError();
    return GiveUpOnKey(study, self, *site, audit, identity.status());
  }
  const absl::StatusOr<SiteData> data = LoadSiteData(study, *site, arguments.make_problem);
  absl::Status ready = data.status();
  ready.Update(OpenFolder(arguments, study, self, audit));
  if (ready.ok()) ready = Decide("study", *site, Judge(site->policy, study, data->design), audit);
  CheckpointFiles checkpoints;
  if (ready.ok()) ready = OpenCheckpoints(arguments, study, *site, *data, checkpoints);
  TraceFile trace;
  if (ready.ok()) ready = trace.Open(arguments.Get("trace"));
  AgentOptions options = AuditedOptions(self, *identity, audit);
  if (!ready.ok()) return GiveUp(study, options, audit, ready);
  options.checkpoints = &checkpoints;
  options.on_vitals = on_vitals;
  return TakePart(arguments, study, *site, options, *data, trace, audit);
}

}  // namespace

Command AgentCommand() {
  return {
      "agent",
      "STUDY SITE",
      "Take part in a study as one organisation, until it is done.",
      2,
      2,
      {{"json", "", "print the result as JSON"},
       {"out", "DIR", "keep the result, the audit log and checkpoints in DIR"},
       {"fresh", "", "discard the checkpoints in DIR, and start from the beginning"},
       {"trace", "FILE", "write the measures of each iteration; the study must have trace = true"}},
      Serve};
}

}  // namespace cofit
