#include <algorithm>
#include <cmath>

#include "agent/method/curvature.h"
#include "agent/method/newton/newton.h"
#include "agent/model/parameters.h"
#include "agent/solve/steps.h"
#include "common/error.h"

namespace cofit {
namespace {

// A coefficient this many spreads from 0 is the last of the barrier that held it there.
constexpr double kLassoZero = 1e-7;
constexpr double kBoundZero = 1e-10;
// A term moves along a direction if it does so at this share of the fastest one's rate.
constexpr double kMovingShare = 1e-3;

NewtonSettings KnownSettings(const LocalProblem& problem, int members) {
  const ProblemScales& scales = *problem.scales;
  NewtonSettings settings{scales.length, members * scales.curvature};
  settings.constrained = scales.constrained;
  // A penalty may take every slope all the way to zero.
  if (!problem.penalty.empty())
    settings.reach =
        scales.first_fit.tail(scales.first_fit.size() - problem.data.design.intercept).norm();
  return settings;
}

// From the members' expansions at the start. Nothing if those overflow.
Task<std::optional<NewtonSettings>> PoolSettings(Network& network, const Objective& objective,
                                                 const Vector& start) {
  const Expansion at = objective.Expand(start, {});
  double curvature = at.hessian.diagonal().mean(), squared_slope = at.gradient.squaredNorm();
  double not_quadratic = !objective.traits().quadratic;
  Totals totals(curvature, squared_slope, not_quadratic);
  const bool summed = co_await totals.TrySum(network, kScalesTopic);
  if (!summed) co_return std::nullopt;
  const double slope = std::sqrt(squared_slope);
  const double length = slope > 0 && slope < curvature ? slope / curvature : 1;
  const double stiffness = std::max(curvature, slope / length);
  co_return NewtonSettings{.length = length,
                           .stiffness = stiffness > 0 ? stiffness : 1,
                           .may_level_off = not_quadratic > 0};
}

// The terms that move along a direction.
std::vector<std::string> MovingTerms(const LocalProblem& problem, View direction) {
  Vector rates = problem.coordinates.Centred(direction).cwiseAbs();
  for (Index j = 0; j < rates.size(); ++j) rates[j] /= problem.coordinates.Normal(j).norm();
  const double fastest = rates.maxCoeff();
  std::vector<std::string> terms;
  const std::vector<int>& slope_of = problem.data.slope_of;
  for (Index j = 0; j < rates.size(); ++j) {
    const bool slope = slope_of.empty() || slope_of[j] != Parameters::kNoSlope;
    if (slope && rates[j] > kMovingShare * fastest) terms.push_back(problem.data.terms[j]);
  }
  return terms;
}

absl::Status Separation(const LocalProblem& problem, View direction, std::string_view where = "") {
  const std::vector<std::string> terms = MovingTerms(problem, direction);
  if (problem.data.design.event_variable >= 0) {
    return NoAnswer(
        "monotone likelihood: it rises for ever along {}{}, so no finite estimate exists. A level "
        "with "
        "no event is the usual cause, or a term that puts the times in exact order. Drop the term, "
        "merge rare levels, or add a penalty with `lambda`.",
        terms.empty() ? "the scale" : ListOf(terms), where);
  }
  if (terms.empty()) {
    return NoAnswer(
        "separation: the response has the same value in every row of every site, so no "
        "finite estimate exists. Check the response's column and its coding.");
  }
  return NoAnswer(
      "separation: {} predict{} the response perfectly in some or all rows{}, so no finite "
      "estimate "
      "exists. Drop the term, merge rare levels, or add a penalty with `lambda`.",
      ListOf(terms), terms.size() == 1 ? "s" : "", where);
}

absl::Status Unbounded(const std::vector<std::string>& terms, const NewtonSettings& settings) {
  return Diverged(
      "the method diverged: the objective {}, along {}. Add a constraint there.",
      settings.may_level_off ? "has no minimum, or no single one" : "is unbounded below",
      ListOf(terms));
}

std::pair<Ending, absl::Status> Infeasible() {
  return {Ending::kInfeasible,
          NoAnswer("the sites' constraints contradict each other: each site's can be met, but no "
                   "point meets them all. The sites must compare their constraints, and one must "
                   "relax its own.")};
}

std::pair<Ending, absl::Status> Overflow(int64_t iteration) {
  return {
      Ending::kDiverged,
      Diverged("newton overflowed {}: at some site the objective, its slope or its curvature is "
               "not a number, or passes {:.0e}. Look for extreme values, offsets or bounds, or "
               "give them in larger units.",
               iteration <= 1 ? "at its start" : fmt::format("in iteration {}", iteration),
               kLargestSummand)};
}

// Separation narrows the sums to the few rows at the boundary, so a policy may stop them before
// they prove it. Each member then says whether its own rows are separated.
Task<bool> SeparatedAtEverySite(Network& network, const NewtonProblem& problem,
                                const NewtonSettings& settings, const NewtonSolution& stopped) {
  if (!problem.objective->traits().steep || settings.constrained || !problem.penalty->empty() ||
      stopped.direction.size() == 0)
    co_return false;
  double resists = NewtonAlone(problem, settings, stopped.x).ending != NewtonEnding::kUnbounded;
  co_await network.SumBit(kSeparationTopic, resists);
  co_return resists == 0;
}

std::vector<int> ExactZeros(const LocalProblem& problem, const NewtonSettings& settings,
                            const Vector& estimates) {
  const Vector units = problem.coordinates.RawMap().rowwise().norm();
  std::vector<int> zeros;
  for (int j = 0; j < estimates.size(); ++j) {
    const bool lasso = !problem.penalty.empty() && problem.penalty.lasso()[j] > 0;
    const double zero = lasso ? kLassoZero : settings.constrained ? kBoundZero : 0;
    if (std::abs(estimates[j]) < zero * settings.length * units[j]) zeros.push_back(j);
  }
  return zeros;
}

// From the members' mean. Each works out the estimates by itself, so they differ only if the builds
// do. A total is rounded once, like the product here, so equal estimates give exactly 0.
Task<double> SquaredDrift(Network& network, const Vector& estimates) {
  const double members = network.members();
  Vector total = estimates;
  co_await network.Sum(kEstimatesTopic, total);
  co_return ((members * estimates - total) / members).squaredNorm();
}

}  // namespace

std::pair<Ending, absl::Status> EndingAndVerdict(const LocalProblem& problem,
                                                 const NewtonSettings& settings,
                                                 const NewtonSolution& solution) {
  switch (solution.ending) {
    case NewtonEnding::kConverged:
      return {Ending::kConverged, absl::OkStatus()};
    case NewtonEnding::kInfeasible:
      return Infeasible();
    case NewtonEnding::kOverflow:
      return Overflow(solution.iterations);
    case NewtonEnding::kExplodes:
      return {Ending::kDiverged,
              Diverged("newton cannot reach the constraints: the objective overflows its scale on "
                       "the way to them. Look for an extreme bound, or one in the wrong units.")};
    case NewtonEnding::kUnbounded:
      if (problem.objective.traits().bounded)
        return {Ending::kSeparated, Separation(problem, solution.direction)};
      return {Ending::kDiverged, Unbounded(MovingTerms(problem, solution.direction), settings)};
    case NewtonEnding::kIterationLimit:
      break;
  }
  return {Ending::kIterationLimit,
          NoAnswer("newton did not meet its tolerance in {} iterations, so the estimates cannot be "
                   "trusted. Raise `iterations` under [method].",
                   solution.iterations)};
}

Task<absl::StatusOr<Solution>> SolveExactly(Network& network, const LocalProblem& problem,
                                            Tracer& tracer, Result& result) {
  const Vector start =
      problem.scales ? problem.scales->first_fit : Vector(Vector::Zero(problem.coordinates.size()));
  std::optional<NewtonSettings> settings;
  if (problem.scales) {
    settings = KnownSettings(problem, network.members());
  } else {
    settings = co_await PoolSettings(network, problem.objective, start);
  }
  if (!settings) {
    std::tie(result.ending, result.verdict) = Overflow(0);
    co_return Solution();
  }
  MethodSettings& method = result.study.method;
  method.tolerance = settings->tolerance = method.tolerance.value_or(settings->tolerance);
  method.iterations = settings->iterations = IterationLimit(method);

  const NewtonProblem exact{&problem.objective, &problem.penalty, &problem.constraints};
  NewtonSolution solved = co_await Newton(network, exact, *settings, start);
  if (solved.ending == NewtonEnding::kOverflow) {
    const bool separated = co_await SeparatedAtEverySite(network, exact, *settings, solved);
    if (separated) {
      result.iterations = solved.iterations;
      result.ending = Ending::kSeparated;
      result.verdict = Separation(problem, solved.direction, " at every site");
      co_return Solution();
    }
    co_await network.RollCall(kNewtonTopic);
  }
  if (!solved.path.empty() && solved.ending != NewtonEnding::kOverflow)
    solved.path.back().second = solved.x;
  for (int64_t k = 0; k < solved.path.size() && tracer.active(); ++k)
    co_await tracer.Note(k + 1, solved.path[k].first, solved.path[k].second);

  result.iterations = solved.iterations;
  result.convergence.measure = "length of the Newton step";
  for (size_t k = 0; k < solved.steps.size(); ++k)
    result.convergence.points.emplace_back(k + 1, solved.steps[k]);
  std::tie(result.ending, result.verdict) = EndingAndVerdict(problem, *settings, solved);
  if (!HasEstimates(result.ending)) co_return Solution();

  const Vector estimates = problem.coordinates.ToRaw(solved.x);
  Solution solution{.agreed = solved.x,
                    .binding = solved.binding,
                    .zeros = ExactZeros(problem, *settings, estimates)};
  solution.squared_distance = co_await SquaredDrift(network, estimates);
  co_return solution;
}

Task<void> CheckFeasible(Network& network, const LocalProblem& problem, const Vector& near,
                         Result& result) {
  // The nearest point that meets every constraint, if there is one.
  const Quadratic distance(Matrix::Identity(near.size(), near.size()) / 2, -near, 0);
  const Penalty none;
  const NewtonProblem nearest{&distance, &none, &problem.constraints};
  const NewtonSettings settings{.length = problem.length(),
                                .stiffness = 1.0 * network.members(),
                                .tolerance = 1e-6,
                                .topic = &kFeasibilityTopic};
  const NewtonSolution solution = co_await Newton(network, nearest, settings, near);
  if (solution.ending == NewtonEnding::kInfeasible)
    std::tie(result.ending, result.verdict) = Infeasible();
}

}  // namespace cofit
