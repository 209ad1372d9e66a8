#include <algorithm>
#include <cmath>

#include "agent/method/curvature.h"
#include "agent/method/iterate.h"
#include "agent/method/local_step.h"
#include "agent/sets/projection.h"
#include "agent/solve/steps.h"
#include "common/error.h"

namespace cofit {
namespace {

// In lengths: how near an edge a constraint binds, and how far outside it the estimates may end
// without a warning, unless the study's tolerance is wider.
constexpr double kBindingDistance = 1e-9;
constexpr double kToleratedViolation = 1e-3;

// The size of this member's cost where the run began.
double StartingSize(const LocalProblem& problem, const Vector& start, double slope) {
  const Vector zero = Vector::Zero(start.size());
  if (!problem.objective.traits().bounded)
    return std::abs(problem.cost.Value(start)) + std::abs(problem.cost.Value(zero)) + slope + 1;
  // A sum of losses is only sent as a power of two, so the site's policy need not see these points.
  const auto size = [&](const Vector& x) {
    const Expansion at = problem.objective.Expand(x, {.hessian = false, .shared = false});
    // Zero may lie outside the objective's domain.
    return std::isfinite(at.value) ? std::abs(at.value + problem.penalty.Value(x)) : 0;
  };
  return std::exp2(std::round(std::log2(size(start) + size(zero))));
}

Matrix TypicalHessian(const LocalProblem& problem, const Vector& start) {
  Matrix hessian = problem.objective.TypicalHessian(start);
  if (problem.penalty.has_ridge()) hessian += problem.penalty.RidgeHessian();
  return hessian;
}

std::unique_ptr<LocalStep> BuiltInStep(const LocalProblem& problem, ConvexSet& set,
                                       const Vector& start) {
  return MakeLocalStep(
      {&problem.objective, &problem.penalty, &problem.constraints}, set,
      {problem.natural_length().value_or(0), TypicalHessian(problem, start).diagonal().mean()});
}

// Notes the step in `method`, if it is chosen here.
Task<IterationPlan> PlanIterations(Network& network, const LocalProblem& problem,
                                   const Vector& start, double slope, MethodSettings& method) {
  method.iterations = IterationLimit(method);
  if (method.kind == MethodKind::kAdmm) method.decay = 0;
  IterationPlan plan{method.kind, *method.iterations, method.step.value_or(0), method.decay,
                     method.average};
  if (!PoolsCurvature(method)) co_return plan;

  Matrix hessian = TypicalHessian(problem, start);
  const bool constrained = !problem.constraints.empty() || problem.data.custom.set != nullptr;
  Curvature curvature =
      co_await PoolCurvature(network, std::move(hessian), problem.scales ? 0 : slope, constrained);
  if (problem.coordinates.whitened()) curvature.typical = problem.scales->curvature;
  if (!method.step)
    method.step = plan.step = ChooseStep(method.kind, curvature, network.schedule());
  if (method.tolerance) {
    const double distance = *method.tolerance * problem.natural_length().value_or(1);
    plan.rule = {distance * std::sqrt(curvature.least / curvature.greatest),
                 distance * curvature.least};
  }
  co_return plan;
}

// Gives the mean of the members' estimates.
Task<Vector> Agree(Network& network, Iterated& iterated, Result& result) {
  Vector total = iterated.x;
  Totals totals(total, iterated.squared_moves);
  co_await totals.Sum(network, kEstimatesTopic);

  result.iterations = iterated.iterations;
  result.convergence.measure = "agents' move in one iteration";
  int64_t k = 1;
  for (const double squares : iterated.squared_moves) {
    result.convergence.points.emplace_back(k, std::sqrt(squares / network.members()));
    k = NextSample(k);
  }
  const MethodSettings& method = result.study.method;
  if (iterated.converged) {
    result.ending = Ending::kConverged;
  } else if (method.tolerance) {
    result.verdict = NoAnswer(
        "{} did not meet the tolerance {:g} in {} iterations. Raise `iterations` or `tolerance` "
        "under [method], or use {}.",
        Name(method.kind), *method.tolerance, iterated.iterations,
        method.kind == MethodKind::kAdmm ? "newton" : "admm or newton");
  }
  co_return total / network.members();
}

Solution Locate(const LocalProblem& problem, const MethodSettings& method, const Vector& own,
                const Vector& agreed) {
  const Vector estimates = problem.coordinates.ToRaw(agreed);
  const double tolerated = std::max(kToleratedViolation, method.tolerance.value_or(0)) *
                           problem.natural_length().value_or(1);
  Solution solution{
      .agreed = agreed,
      .squared_distance = (problem.coordinates.ToRaw(own) - estimates).squaredNorm(),
      .binding = Touching(problem.constraints, own, kBindingDistance * problem.length()),
      .broken = Touching(problem.constraints, agreed, -tolerated)};
  solution.far_outside = problem.data.custom.set != nullptr ? problem.Outside(estimates) > tolerated
                                                            : !solution.broken.empty();
  return solution;
}

}  // namespace

Task<absl::StatusOr<Solution>> SolveIteratively(Network& network, const LocalProblem& problem,
                                                Tracer& tracer, Result& result) {
  const SiteData& data = problem.data;
  const absl::StatusOr<std::unique_ptr<ConvexSet>> built = MakeSet(problem.constraints);
  if (!built.ok()) co_return built.status();
  ConvexSet& set = data.custom.set != nullptr ? *data.custom.set : **built;

  const Vector zero = Vector::Zero(problem.coordinates.size());
  const Vector& origin = problem.scales ? problem.scales->start : zero;
  Vector start = data.start.size() == 0 ? origin : problem.coordinates.FromRaw(data.start);
  if (data.start.size() == 0) set.Project(start);
  Vector gradient = zero;
  problem.cost.Subgradient(start, gradient);

  MethodSettings& method = result.study.method;
  IterationPlan plan = co_await PlanIterations(network, problem, start, gradient.norm(), method);
  if (tracer.active()) {
    plan.watch = [&](int64_t iteration, View x) {
      return tracer.Note(iteration, network.method_rounds(), x);
    };
  }
  plan.on_resume = [&](View x) { problem.objective.ShowToWatch(x); };
  std::unique_ptr<LocalStep> step;
  if (TakesLocalSteps(method.kind) && !data.custom.local_step)
    step = BuiltInStep(problem, set, start);
  AgentState agent{network, problem.cost, set, step ? step.get() : data.custom.local_step.get(),
                   origin};
  agent.x = start;
  absl::StatusOr<Iterated> iterated = co_await Iterate(std::move(agent), plan);
  if (!iterated.ok()) co_return iterated.status();

  const Vector agreed = co_await Agree(network, *iterated, result);
  Solution solution = Locate(problem, method, iterated->x, agreed);
  solution.starting_size = StartingSize(problem, start, gradient.norm());
  co_return solution;
}

}  // namespace cofit
