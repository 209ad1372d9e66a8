#include <algorithm>

#include "agent/local_problem.h"
#include "agent/method/newton/newton.h"
#include "agent/network/totals.h"
#include "common/error.h"

namespace cofit {
namespace {

// A coefficient this many spreads from 0 is the last of the barrier that held it there.
constexpr double kLassoZero = 1e-7;
constexpr double kBoundZero = 1e-10;

NewtonSettings RegressionScales(const RegressionSetUp& set_up, int members) {
  NewtonSettings settings{set_up.spread, members * set_up.curvature};
  settings.constrained = set_up.means.constrained_sites > 0;
  if (!set_up.cost->penalty().empty()) {
    // A penalty may take every slope all the way to zero.
    settings.reach = Norm(View(set_up.rough_fit).subspan(set_up.cost->design().intercept));
  }
  return settings;
}

Task<NewtonSettings> GeneralScales(Network& network, const NewtonProblem& problem) {
  double curvature = 0;
  for (int j = 0; j < problem.hessian.cols(); ++j)
    curvature += problem.hessian(j, j) / problem.hessian.cols();
  double squared_slope = Dot(problem.linear, problem.linear);
  Totals totals(curvature, squared_slope);
  co_await totals.Sum(network, Content::kSetUp);
  const double slope = std::sqrt(squared_slope);
  const double length = slope > 0 && slope < curvature ? slope / curvature : 1;
  const double stiffness = std::max(curvature, slope / length);
  co_return NewtonSettings{length, stiffness > 0 ? stiffness : 1};
}

// The terms that move along a direction.
std::vector<std::string> MovingTerms(const LocalProblem& problem, View direction) {
  Vector rates = problem.coordinates.Centred(direction);
  const size_t first = problem.data.design.intercept;
  for (size_t j = 0; j < rates.size(); ++j) {
    rates[j] = std::abs(rates[j]) / Norm(problem.coordinates.Normal(static_cast<int>(j)));
  }
  const double fastest = *std::max_element(rates.begin(), rates.end());
  std::vector<std::string> terms;
  for (size_t j = first; j < rates.size(); ++j) {
    if (rates[j] > 1e-3 * fastest) terms.push_back(problem.data.terms[j]);
  }
  return terms;
}

absl::Status Separation(const LocalProblem& problem, View direction) {
  const std::vector<std::string> terms = MovingTerms(problem, direction);
  if (terms.empty()) {
    return NoAnswer(
        "separation: the response has the same value in every row of every site, so no "
        "finite estimate exists. Check the response's column and its coding.");
  }
  return NoAnswer(
      "separation: {} predict{} the response perfectly in some or all rows, so no finite estimate "
      "exists. Drop the term, merge rare levels, or add a penalty with `lambda`.",
      ListOf(terms), terms.size() == 1 ? "s" : "");
}

void NoteInfeasible(Result& result) {
  result.ending = Ending::kInfeasible;
  result.verdict = NoAnswer(
      "the sites' constraints contradict each other: each site's can be met, but no point meets "
      "them all. The sites must compare their constraints, and one must relax its own.");
}

void NoteEnding(const LocalProblem& problem, const NewtonSolution& solution, Result& result) {
  switch (solution.ending) {
    case NewtonSolution::Ending::kConverged:
      result.ending = Ending::kConverged;
      return;
    case NewtonSolution::Ending::kIterationLimit:
      result.verdict = NoAnswer(
          "newton did not meet its tolerance in {} iterations, so the estimates cannot be trusted. "
          "Raise `iterations` under [method].",
          solution.iterations);
      return;
    case NewtonSolution::Ending::kInfeasible:
      return NoteInfeasible(result);
    case NewtonSolution::Ending::kUnbounded:
      result.ending = problem.regression.cost ? Ending::kSeparated : Ending::kDiverged;
      result.verdict = problem.regression.cost
                           ? Separation(problem, solution.direction)
                           : Diverged(
                                 "the method diverged: the objective is unbounded below, along {}. "
                                 "Add a constraint there.",
                                 ListOf(MovingTerms(problem, solution.direction)));
  }
}

}  // namespace

NewtonProblem AsNewtonProblem(const LocalProblem& problem) {
  if (problem.regression.cost) return {problem.regression.cost.get(), {}, {}, &problem.constraints};
  const QuadraticCost& objective = *problem.data.objective;
  return {nullptr, objective.Hessian(), objective.linear(), &problem.constraints};
}

Task<absl::StatusOr<Solution>> SolveExactly(Network& network, const LocalProblem& problem,
                                            Tracer& tracer, Result& result) {
  const NewtonProblem exact = AsNewtonProblem(problem);
  const RegressionCost* rows = exact.rows;
  NewtonSettings settings;
  Vector start(problem.data.terms.size());
  if (rows != nullptr) {
    settings = RegressionScales(problem.regression, network.members());
    start = problem.regression.rough_fit;
  } else {
    settings = co_await GeneralScales(network, exact);
  }
  MethodSettings& method = result.study.method;
  method.tolerance = settings.tolerance = method.tolerance.value_or(settings.tolerance);
  method.iterations = settings.iterations = IterationLimit(method);
  NewtonSolution solution = co_await Newton(network, exact, settings, start);
  if (!solution.path.empty()) solution.path.back().second = solution.x;
  for (int64_t k = 0; k < solution.path.size() && tracer.active(); ++k) {
    co_await tracer.Note(k + 1, solution.path[k].first, solution.path[k].second);
  }

  result.iterations = solution.iterations;
  result.convergence.measure = "length of the Newton step";
  for (size_t k = 0; k < solution.steps.size(); ++k)
    result.convergence.points.emplace_back(k + 1, solution.steps[k]);
  NoteEnding(problem, solution, result);

  Solution solved{solution.x, solution.x, solution.binding};
  const Vector estimates = problem.coordinates.ToRaw(solution.x);
  const Matrix terms = Transpose(problem.coordinates.RawMap());
  for (int j = 0; j < estimates.size(); ++j) {
    const bool lasso =
        rows != nullptr && rows->penalty().has_lasso() && rows->penalty().lasso[j] > 0;
    const double zero = lasso ? kLassoZero : settings.constrained ? kBoundZero : 0;
    if (std::abs(estimates[j]) < zero * settings.length * Norm(terms.Column(j)))
      solved.zeros.push_back(j);
  }
  co_return solved;
}

Task<bool> CheckFeasible(Network& network, const LocalProblem& problem, const Vector& near,
                         Result& result) {
  // The nearest point that meets every constraint, if there is one.
  NewtonProblem nearest{nullptr, Matrix::Identity(static_cast<int>(near.size())), near,
                        &problem.constraints};
  Scale(-1, nearest.linear);
  const NewtonSettings settings{
      .length = problem.regression.spread, .stiffness = 1.0 * network.members(), .tolerance = 1e-6};
  const NewtonSolution solution = co_await Newton(network, nearest, settings, near);
  if (solution.ending == NewtonSolution::Ending::kInfeasible) NoteInfeasible(result);
  co_return result.ending != Ending::kInfeasible;
}

}  // namespace cofit
