#include "agent/member.h"

#include <algorithm>
#include <utility>

#include "agent/method/iterate.h"
#include "agent/network/totals.h"
#include "agent/problem/sets/projection.h"
#include "agent/setup/regression.h"
#include "agent/setup/step.h"
#include "agent/setup/term_order.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr int64_t kDefaultIterations = 10000;

// A run has diverged if its objective ends this many times above the size it began with.
constexpr double kDivergedGrowth = 1e3;

// This member's problem in the coordinates in which the method works.
struct LocalProblem {
  RegressionSetUp regression;  // Its cost is null in a general problem.
  const Cost* cost = nullptr;
  Coordinates coordinates{{}};
  std::unique_ptr<ConvexSet> set;
  Vector start;
};

absl::StatusOr<LocalProblem> MakeProblem(const Holdings& holdings, RegressionSetUp regression) {
  const Vector zero(holdings.terms.size());
  LocalProblem problem{std::move(regression)};
  if (const RegressionCost* cost = problem.regression.cost.get()) {
    problem.cost = cost;
    problem.coordinates = cost->coordinates();
    problem.start = problem.regression.start;
  } else {
    problem.cost = &*holdings.objective;
    problem.coordinates = Coordinates(zero);
    problem.start = zero;
  }
  ASSIGN_OR_RETURN(problem.set, MakeSet(problem.coordinates.whitened()
                                            ? Substitute(holdings.constraints,
                                                         problem.coordinates.RawMap(), zero)
                                            : holdings.constraints));
  if (holdings.start.empty()) {
    problem.set->Project(problem.start);
  } else {
    problem.start = problem.coordinates.FromRaw(holdings.start);
  }
  return problem;
}

// The size of this member's cost where the run began.
double StartingSize(const LocalProblem& problem) {
  Vector other(problem.start.size());
  const double size =
      std::abs(problem.cost->Value(problem.start)) + std::abs(problem.cost->Value(other));
  if (problem.regression.cost) return size;
  problem.cost->Subgradient(problem.start, other);
  return size + Norm(other) + 1;
}

// Pools the agents' last points into the estimates, and measures them.
Task<Vector> Conclude(Network& network, const Holdings& holdings, const LocalProblem& problem,
                      const Vector& own, Result& result) {
  Vector mean = own;
  co_await network.Sum(Content::kResult, mean);
  for (double& value : mean) value /= network.members();
  const Vector estimates = problem.coordinates.ToRaw(mean);

  double cost = problem.cost->Value(mean);
  double starting_size = StartingSize(problem);
  double distances = SquaredDistance(problem.coordinates.ToRaw(own), estimates);
  double violations = std::pow(Violation(holdings.constraints, estimates), 2);
  Totals totals(cost, starting_size, distances, violations);
  co_await totals.Sum(network, Content::kResult);
  result.objective = cost * problem.regression.cost_scale;
  result.disagreement = std::sqrt(distances / network.members());
  result.violation = std::sqrt(violations);
  if (cost > kDivergedGrowth * starting_size) {
    result.ending = Ending::kDiverged;
    result.verdict = Diverged(
        "the method diverged: the objective grew to {:.3g}. Choose a smaller `step` under "
        "[method].",
        result.objective);
  }
  co_return estimates;
}

Task<absl::Status> Solve(Network& network, const Holdings& holdings, Result& result) {
  Study& study = result.study;
  const absl::StatusOr<std::vector<int>> places =
      co_await AgreeOnTerms(network, holdings.design, holdings.places);
  if (!places.ok()) co_return places.status();

  absl::StatusOr<RegressionSetUp> regression = RegressionSetUp();
  if (study.model.is_regression()) {
    regression =
        co_await SetUpRegression(network, study, holdings.design, !holdings.constraints.empty());
    if (!regression.ok()) {
      result.ending = Ending::kCollinear;
      result.verdict = regression.status();
      co_return absl::OkStatus();
    }
    result.rows = static_cast<int64_t>(regression->means.rows);
    const Loss& loss = regression->cost->loss();
    if (loss.kind == LossKind::kHuber) study.model.huber_delta = loss.width;
  } else {
    study.method.precondition = false;
  }
  const absl::StatusOr<LocalProblem> problem = MakeProblem(holdings, *std::move(regression));
  if (!problem.ok()) co_return problem.status();

  MethodSettings& method = study.method;
  const std::vector<Graph>& graphs = network.schedule().graphs();
  const bool shared = std::all_of(graphs.begin(), graphs.end(), std::mem_fn(&Graph::complete));
  if (!method.iterations) method.iterations = kDefaultIterations;
  if (!method.step && holdings.objective) {
    method.step = co_await ChooseStep(network, *holdings.objective, problem->start, shared);
  } else if (!method.step) {
    method.step = co_await ChooseStep(network, problem->regression, shared);
  }
  const IterationPlan plan{method.kind, *method.iterations, *method.step, method.decay,
                           method.average};
  const absl::StatusOr<Iterated> iterated =
      co_await Iterate(network, plan, *problem->cost, *problem->set, problem->start);
  if (!iterated.ok()) co_return iterated.status();
  result.iterations = iterated->iterations;

  const Vector estimates = co_await Conclude(network, holdings, *problem, iterated->x, result);
  if (!result.verdict.ok()) co_return absl::OkStatus();
  result.coefficients.resize(estimates.size());
  for (size_t j = 0; j < estimates.size(); ++j) {
    result.coefficients[(*places)[j]] = {holdings.terms[j], estimates[j]};
  }
  co_return absl::OkStatus();
}

}  // namespace

Task<absl::Status> RunMember(Network& network, const Study& study, const Holdings& holdings,
                             Result& result) {
  result = Result{study};
  const absl::Status status = co_await Solve(network, holdings, result);
  result.rounds = network.rounds();
  co_return status;
}

std::optional<Result> ResultOfFailure(const Study& study, const absl::Status& failure) {
  if (!absl::IsOutOfRange(failure)) return std::nullopt;
  return Result{study, Ending::kDiverged, failure};
}

}  // namespace cofit
