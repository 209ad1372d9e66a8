#include <utility>

#include "agent/family/losses.h"
#include "agent/network/in_process.h"
#include "agent/plan/member.h"
#include "agent/service/trace_file.h"
#include "cli/command.h"
#include "cli/local_study.h"
#include "cli/output.h"
#include "cli/policy_note.h"
#include "cli/processes.h"
#include "common/error.h"

namespace cofit {
namespace {

// Gives each member's result, or only one if the run broke off.
absl::StatusOr<std::vector<Result>> FitInProcess(const Arguments& arguments,
                                                 const LocalStudy& local,
                                                 const Schedule& schedule) {
  const Study& study = local.study;
  std::vector<SiteData> data;
  for (const Site& site : local.sites) {
    ASSIGN_OR_RETURN(SiteData loaded, LoadSiteData(study, site, {arguments.make_problem}));
    data.push_back(std::move(loaded));
  }
  TraceFile trace;
  RETURN_IF_ERROR(trace.Open(arguments.Get("trace")));
  std::vector<Result> results(data.size());
  std::vector<PolicyNote> notes;
  notes.reserve(data.size());
  for (size_t i = 0; i < data.size(); ++i)
    notes.emplace_back(study, local.sites[i], data[i], schedule.always_complete());
  ProgressLine progress(study);
  const std::vector<Program> programs(data.size(), [&](Network& network) {
    const int i = network.self();
    return RunMember(
        network, study, data[i], notes[i], results[i],
        i == 0 ? RunOptions{progress.Following(trace.observer())} : RunOptions{.brief = true});
  });
  const absl::Status status = RunInProcess(schedule, study.network.barrier_every, programs,
                                           [&](int64_t iteration) { progress.Show(iteration); });
  results[0].verdict.Update(trace.Close());
  progress.Erase();
  if (status.ok()) {
    std::vector<std::string> keys;
    for (const PolicyNote& note : notes) keys.push_back(note.Keys());
    PolicyNote::Print(study, keys);
    return results;
  }
  if (std::optional<Result> failed = ResultOfFailure(study, status)) return std::vector{*failed};
  return status;
}

absl::Status Fit(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const LocalStudy local, ReadLocalStudy(arguments));
  ASSIGN_OR_RETURN(const Schedule schedule,
                   MakeSchedule(local.study.network, local.study.MemberNames()));
  RETURN_IF_ERROR(PrepareFolder(arguments.Get("out")));
  if (arguments.Has("processes")) return FitAsProcesses(arguments, local);
  ASSIGN_OR_RETURN(const std::vector<Result> results, FitInProcess(arguments, local, schedule));
  Documents documents = MakeDocuments(results[0], arguments.Has("out"));
  for (size_t i = 1; i < results.size() && !documents.sites.empty(); ++i)
    documents.sites.push_back(results[i].site);
  return Deliver(documents, results[0].verdict, arguments.Has("json"), arguments.Get("out"));
}

}  // namespace

Command FitCommand() {
  return {"fit",
          "STUDY SITE... | --formula F SITE...",
          "Run a study whose sites are all on this machine.",
          1,
          Command::kAny,
          {{"formula", "F", "the model, such as \"y ~ a + b\", in place of a study file"},
           {"loss", "L", "with --formula: " + ListOf(LossNames(), 30), LossNames()},
           {"method", "M", "the method, in place of the study's", MethodNames()},
           {"topology", "T", "complete, ring, line, star or random", TopologyNames()},
           {"iterations", "N", "the number of iterations"},
           {"processes", "", "run a real coordinator and one agent process a site, on loopback"},
           {"trace", "FILE", "write the objective, disagreement and violation of each iteration"},
           {"json", "", "print the result as JSON"},
           {"out", "DIR", "also write the result into DIR"}},
          Fit};
}

}  // namespace cofit
