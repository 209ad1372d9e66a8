#include "agent/plan/member.h"

#include <utility>

#include "agent/plan/plan.h"
#include "agent/sets/projection.h"
#include "common/error.h"
#include "common/schedule.h"

namespace cofit {

std::unique_ptr<Analysis> AnalysisOf(const Study& study) {
  if (!study.analyses.empty()) return MakePlan(study);
  return study.model.is_regression() ? MakeRegression(study) : MakeGeneralProblem(study);
}

absl::Status CheckStart(const Site& site, std::span<const std::string> terms) {
  if (site.start.empty() || site.start.size() == terms.size()) return absl::OkStatus();
  return BadInput("{}: `start` has {} values, but the model has {} terms ({}). Give one for each.",
                  site.path, site.start.size(), terms.size(), ListOf(terms));
}

absl::Status Constrain(const Analysis& analysis, std::span<const Located> lines, SiteData& data) {
  ASSIGN_OR_RETURN(data.constraints, ParseConstraints(lines, data.terms));
  RETURN_IF_ERROR(MakeSet(data.constraints).status());
  return analysis.Restate(data.constraints, data.start);
}

absl::StatusOr<SiteData> LoadSiteData(const Study& study, const Site& site,
                                      const LoadOptions& options) {
  SiteData data;
  const std::unique_ptr<Analysis> analysis = AnalysisOf(study);
  RETURN_IF_ERROR(analysis->Load(site, options, data));

  // Each of several analyses has taken the constraints that apply to it.
  if (!study.analyses.empty()) return data;
  std::vector<Located> lines = study.model.constraints;
  lines.insert(lines.end(), site.constraints.begin(), site.constraints.end());

  RETURN_IF_ERROR(CheckStart(site, data.terms));
  data.start = AsVector(site.start);
  for (size_t j = 0; j < data.places.size() && !site.start.empty(); ++j)
    data.start[j] = site.start[data.places[j]];
  RETURN_IF_ERROR(Constrain(*analysis, lines, data));
  return data;
}

bool AlwaysComplete(const Study& study) {
  if (study.network.topology == Topology::kComplete) return true;
  if (study.members.empty()) return false;
  const absl::StatusOr<Schedule> schedule = MakeSchedule(study.network, study.MemberNames());
  return schedule.ok() && schedule->always_complete();
}

Task<absl::Status> RunMember(Network& network, const Study& study, const SiteData& data,
                             Guard& guard, Result& result, RunOptions options) {
  const std::unique_ptr<Analysis> analysis = AnalysisOf(study);
  const Declaration declaration = analysis->Declare(data, network.schedule().always_complete());
  network.Restrict(declaration.Allowances());
  result = Result{options.brief ? Study{study.path, study.name, study.model, study.method} : study};
  result.labels = analysis->labels();
  if (!options.brief && !study.analyses.empty())
    result.digest = study.digest.empty() ? Digest(study) : study.digest;
  result.site.name = study.members[network.self()].name;
  const RunContext context{network, data, declaration, guard, options.observer};
  const absl::Status status = co_await analysis->Run(context, result);
  result.rounds = network.method_rounds();
  co_return status;
}

std::optional<Result> ResultOfFailure(const Study& study, const absl::Status& failure) {
  if (KindOf(failure) != ErrorKind::kDiverged) return std::nullopt;
  Result result{study, Ending::kDiverged, failure};
  result.labels = AnalysisOf(study)->labels();
  return result;
}

}  // namespace cofit
