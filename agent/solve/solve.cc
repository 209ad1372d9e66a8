#include "agent/solve/solve.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/solve/steps.h"
#include "common/error.h"

namespace cofit {
namespace {

// A run has diverged if its objective ends this many times above the size it began with.
constexpr double kDivergedGrowth = 1e3;

// One member's part in the three measures of a point, and after their sum all members' parts.
struct PointMeasures {
  PointMeasures(const LocalProblem& problem, const Vector& point, const Vector& estimates,
                double squared_distance)
      : cost(problem.cost.Value(point)),
        distances(squared_distance),
        violations(std::pow(problem.Outside(estimates), 2)) {}

  void AddTo(Totals& totals) {
    for (double* measure : {&cost, &distances, &violations}) totals.Add(*measure);
  }

  TracePoint Pooled(const LocalProblem& problem, const Network& network) const {
    return {.objective = cost * problem.cost_scale(),
            .disagreement = std::sqrt(distances / network.members()),
            .violation = std::sqrt(violations)};
  }

  double cost, distances, violations;
};

void DescribeSite(const SiteData& data, const Solution& solution, SiteSummary& site) {
  site.rows = data.design.rows;
  site.dropped_by_reason = data.design.dropped_by_reason;
  const std::vector<Located>& sources = data.constraints.sources;
  for (int source = 0; source < sources.size(); ++source) {
    const bool broken = std::ranges::count(solution.broken, source) > 0;
    const bool binds = std::ranges::count(solution.binding, source) > 0;
    (broken ? site.violated : binds ? site.binding : site.slack).push_back(sources[source].text);
  }
}

void Warn(bool far_outside, Result& result) {
  const MethodKind method = result.study.method.kind;
  if (method == MethodKind::kNewton && result.disagreement > 0) {
    result.warnings.push_back(fmt::format(
        "the members worked out estimates that differ by {:.2g}, where newton should give all the "
        "same. Check that every site runs the same build of cofit.",
        result.disagreement));
  }
  if (!far_outside) return;
  result.warnings.push_back(fmt::format(
      "the estimates lie well outside a site's constraints (violation {:.2g}), since the agents "
      "have not yet agreed. Before you rely on them, raise `iterations` under [method], or use {} "
      "if the problem allows.",
      result.violation, method == MethodKind::kAdmm ? "newton" : "admm or newton"));
}

}  // namespace

LocalProblem::LocalProblem(const SiteData& data, const Objective& objective, const Penalty& penalty,
                           Coordinates given, std::optional<ProblemScales> scales)
    : data(data),
      objective(objective),
      penalty(penalty),
      cost(objective, penalty),
      coordinates(std::move(given)),
      constraints(coordinates.whitened() && !data.constraints.empty()
                      ? Substitute(data.constraints, coordinates.RawMap())
                      : data.constraints),
      scales(std::move(scales)) {}

std::optional<double> LocalProblem::natural_length() const {
  return coordinates.whitened() ? std::optional(length()) : std::nullopt;
}

double LocalProblem::Outside(const Vector& estimates) const {
  if (data.custom.set == nullptr) return Violation(data.constraints, estimates);
  Vector nearest = estimates;
  data.custom.set->Project(nearest);
  return (nearest - estimates).norm();
}

Task<void> Tracer::Note(int64_t iteration, int64_t rounds, View own) {
  const Vector raw = problem_.coordinates.ToRaw(own);
  if (observer_.on_iterate) observer_.on_iterate(iteration, rounds, raw);
  if (!pooled_) co_return;

  Vector agreed = AsVector(own);
  co_await network_.Sum(kTraceTopic, agreed);
  agreed /= network_.members();
  const Vector estimates = problem_.coordinates.ToRaw(agreed);
  PointMeasures measures(problem_, agreed, estimates, (raw - estimates).squaredNorm());
  Totals totals;
  measures.AddTo(totals);
  co_await totals.Sum(network_, kTraceTopic);
  TracePoint point = measures.Pooled(problem_, network_);
  point.iteration = iteration;
  point.rounds = rounds;
  if (observer_.on_trace) observer_.on_trace(point);
}

Task<absl::StatusOr<std::optional<Solution>>> Solve(Network& network, const LocalProblem& problem,
                                                    const Observer& observer, Result& result) {
  const MethodSettings& method = result.study.method;
  const auto solve = method.kind == MethodKind::kNewton ? SolveExactly : SolveIteratively;
  Tracer tracer(network, problem, observer, method.trace);
  absl::StatusOr<Solution> solution = co_await solve(network, problem, tracer, result);
  if (!solution.ok()) co_return solution.status();
  if (!HasEstimates(result.ending)) co_return std::optional<Solution>();
  co_return std::optional(*std::move(solution));
}

Task<std::optional<Conclusion>> Conclude(Network& network, const LocalProblem& problem,
                                         const Solution& solution, Totals& totals, Result& result) {
  Vector estimates = problem.coordinates.ToRaw(solution.agreed);
  for (const int j : solution.zeros) estimates[j] = 0;
  PointMeasures measures(problem, solution.agreed, estimates, solution.squared_distance);
  double starting_size = solution.starting_size;
  double binding = !solution.binding.empty(), far_outside = solution.far_outside;
  measures.AddTo(totals);
  for (double* measure : {&starting_size, &binding, &far_outside}) totals.Add(*measure);
  co_await totals.Sum(network, kResultTopic);

  const TracePoint pooled = measures.Pooled(problem, network);
  result.objective = pooled.objective;
  result.disagreement = pooled.disagreement;
  result.violation = pooled.violation;
  if (starting_size > 0 && measures.cost > kDivergedGrowth * starting_size) {
    result.ending = Ending::kDiverged;
    result.verdict = Diverged(
        "the method diverged: the objective grew to {:.3g}. Choose a smaller `step` under "
        "[method].",
        result.objective);
  } else if (result.study.method.kind != MethodKind::kNewton && pooled.violation > 0 &&
             pooled.disagreement > 0) {
    // Agents that end apart may only be slow, or may have no point in common.
    co_await CheckFeasible(network, problem, solution.agreed, result);
  }
  if (!HasEstimates(result.ending)) co_return std::nullopt;

  DescribeSite(problem.data, solution, result.site);
  Warn(far_outside > 0, result);
  co_return Conclusion{std::move(estimates), binding > 0};
}

}  // namespace cofit
