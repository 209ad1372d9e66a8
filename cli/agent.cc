#include "agent/network/grpc/agent.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "agent/member.h"
#include "agent/privacy/audit.h"
#include "agent/privacy/policy.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/signals.h"
#include "cli/trace_file.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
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
  if (!status.message().empty()) std::fprintf(stderr, "cofit: %s\n", Message(status).c_str());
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
  Announce(audit.Close(fault)).IgnoreError();
  return announced;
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

absl::Status TakePart(const Arguments& arguments, const Study& study, const Site& site,
                      AgentOptions options, const Holdings& holdings, TraceFile& trace,
                      AuditLog& audit) {
  ProgressLine progress(study);
  bool delivered = false;
  bool announced = false;
  const auto deliver = [&](const Result& result) {
    progress.Erase();
    delivered = true;
    absl::Status status = Deliver(result, arguments.Has("json"), arguments.Get("out"));
    status.Update(trace.Close());
    return status;
  };
  const auto conclude = [&](const absl::Status& ending) {
    progress.Erase();
    const absl::Status closed = Announce(audit.Close(ending));
    ResendStopSignal();
    if (announced) return absl::Status(ending.code(), "");
    const std::optional<Result> failed = delivered ? std::nullopt : ResultOfFailure(study, ending);
    if (failed) return deliver(*failed);
    return ending.ok() ? closed : ending;
  };
  Result result;
  options.listen = site.listen;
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
    return RunMember(network, study, holdings, result, observer);
  }));
}

absl::Status Serve(const Arguments& arguments) {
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
  ASSIGN_OR_RETURN(const int self, PlaceInRoster(study, site->name, path));
  ASSIGN_OR_RETURN(const auto identity, LoadIdentity(study, self, site->key, path));
  const absl::StatusOr<Holdings> holdings = LoadHoldings(study, *site, arguments.make_problem);
  absl::Status ready = holdings.status();
  ready.Update(OpenFolder(arguments, study, self, audit));
  if (ready.ok())
    ready = Decide("study", *site, Judge(site->policy, study, holdings->design), audit);
  TraceFile trace;
  if (ready.ok()) ready = trace.Open(arguments.Get("trace"));
  const AgentOptions options = AuditedOptions(self, identity, audit);
  if (!ready.ok()) return GiveUp(study, options, audit, ready);
  return TakePart(arguments, study, *site, options, *holdings, trace, audit);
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
       {"out", "DIR", "write the result and the audit log into DIR"},
       {"trace", "FILE", "write the measures of each iteration; the study must have trace = true"}},
      Serve};
}

}  // namespace cofit
