#include "agent/member.h"

#include <utility>

#include "agent/local_problem.h"
#include "agent/model/setup/term_order.h"

namespace cofit {
namespace {

LocalProblem MakeProblem(const SiteData& data, RegressionSetUp regression) {
  const Vector zero(data.terms.size());
  const RegressionCost* rows = regression.cost.get();
  if (rows == nullptr) {
    const Cost* cost = data.custom.cost ? data.custom.cost.get() : &*data.objective;
    return {data, {}, *cost, Coordinates(zero), data.constraints};
  }
  const Coordinates& coordinates = rows->coordinates();
  return {data, std::move(regression), *rows, coordinates,
          coordinates.whitened() ? Substitute(data.constraints, coordinates.RawMap(), zero)
                                 : data.constraints};
}

// Writes down what the set-up chose from the data.
void NoteChoices(const RegressionSetUp& regression, Result& result) {
  ModelSettings& model = result.study.model;
  const Loss& loss = regression.cost->loss();
  result.rows = static_cast<int64_t>(regression.means.rows);
  if (loss.kind == LossKind::kHuber) model.huber_delta = loss.width;
  if (loss.is_quantile() && loss.width > 0) model.smoothing = loss.width;
  if (loss.is_robust()) model.errors = StandardErrors::kRobust;
}

Task<absl::Status> Solve(Network& network, const SiteData& data, const Observer& observer,
                         Result& result) {
  Study& study = result.study;
  const absl::StatusOr<std::vector<int>> places =
      co_await AgreeOnTerms(network, data.design, data.places);
  if (!places.ok()) co_return places.status();

  absl::StatusOr<RegressionSetUp> regression = RegressionSetUp();
  if (study.model.is_regression()) {
    regression = co_await SetUpRegression(network, study, data.design, !data.constraints.empty());
    if (!regression.ok()) {
      result.ending = Ending::kCollinear;
      result.verdict = regression.status();
      co_return absl::OkStatus();
    }
    if (study.model.smoothing && observer.on_bandwidth) {
      const absl::Status allowed = observer.on_bandwidth(regression->automatic_bandwidth);
      if (!allowed.ok()) co_return allowed;
    }
    NoteChoices(*regression, result);
  } else {
    study.method.precondition = false;
  }
  const LocalProblem problem = MakeProblem(data, *std::move(regression));
  const auto solve = study.method.kind == MethodKind::kNewton ? SolveExactly : SolveIteratively;
  Tracer tracer(network, problem, observer, study.method.trace);
  const absl::StatusOr<Solution> solution = co_await solve(network, problem, tracer, result);
  if (!solution.ok()) co_return solution.status();
  if (result.ending != Ending::kConverged && result.ending != Ending::kIterationLimit)
    co_return absl::OkStatus();

  const absl::Status status = co_await Conclude(network, problem, *solution, result);
  const std::vector<Coefficient> sorted = result.coefficients;
  for (size_t j = 0; j < sorted.size(); ++j) result.coefficients[(*places)[j]] = sorted[j];
  co_return status;
}

}  // namespace

double SiteData::Outside(View estimates) const {
  if (custom.set == nullptr) return Violation(constraints, estimates);
  Vector nearest(estimates.begin(), estimates.end());
  custom.set->Project(nearest);
  return std::sqrt(SquaredDistance(nearest, estimates));
}

Task<absl::Status> RunMember(Network& network, const Study& study, const SiteData& data,
                             Result& result, Observer observer) {
  result =
      Result{observer.brief ? Study{study.path, study.name, study.model, study.method} : study};
  result.site.name = study.members[network.self()].name;
  const absl::Status status = co_await Solve(network, data, observer, result);
  result.rounds = network.method_rounds();
  co_return status;
}

std::optional<Result> ResultOfFailure(const Study& study, const absl::Status& failure) {
  if (!absl::IsOutOfRange(failure)) return std::nullopt;
  return Result{study, Ending::kDiverged, failure};
}

}  // namespace cofit
