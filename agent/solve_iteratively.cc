#include <algorithm>

#include "agent/local_problem.h"
#include "agent/method/iterate.h"
#include "agent/method/local_step.h"
#include "agent/model/setup/curvature.h"
#include "agent/network/totals.h"
#include "agent/sets/projection.h"
#include "common/error.h"

namespace cofit {
namespace {

// The size of this member's cost where the run began.
double StartingSize(const LocalProblem& problem, View start, double slope) {
  const Vector zero(start.size());
  const double size = std::abs(problem.cost.Value(start)) + std::abs(problem.cost.Value(zero));
  return problem.regression.cost ? size : size + slope + 1;
}

Matrix OwnHessian(const LocalProblem& problem, View start) {
  if (problem.regression.cost) return TypicalHessian(problem.regression);
  return problem.data.custom.cost ? SecantHessian(problem.cost, start)
                                  : problem.data.objective->Hessian();
}

// The distance that a tolerance is a share of; 0 unless the coordinates give one.
double NaturalLength(const LocalProblem& problem) {
  return problem.coordinates.whitened() ? problem.regression.spread : 0;
}

std::unique_ptr<LocalStep> BuiltInStep(const LocalProblem& problem, ConvexSet& set, View start) {
  const Matrix hessian = OwnHessian(problem, start);
  double stiffness = 0;
  for (int j = 0; j < hessian.cols(); ++j) stiffness += hessian(j, j) / hessian.cols();
  return MakeLocalStep(AsNewtonProblem(problem), set, {NaturalLength(problem), stiffness});
}

// Notes the step in `method`, if it is chosen here.
Task<IterationPlan> Plan(Network& network, const LocalProblem& problem, View start, double slope,
                         MethodSettings& method) {
  method.iterations = IterationLimit(method);
  if (method.kind == MethodKind::kAdmm) method.decay = 0;
  IterationPlan plan{method.kind, *method.iterations, method.step.value_or(0), method.decay,
                     method.average};
  if (method.step && !method.tolerance) co_return plan;

  Matrix hessian = OwnHessian(problem, start);
  const bool constrained = !problem.constraints.empty() || problem.data.custom.set != nullptr;
  Curvature curvature = co_await PoolCurvature(network, std::move(hessian),
                                               problem.regression.cost ? 0 : slope, constrained);
  if (problem.coordinates.whitened()) curvature.typical = problem.regression.curvature;
  if (!method.step)
    method.step = plan.step = ChooseStep(method.kind, curvature, network.schedule());
  if (method.tolerance) {
    const double distance =
        *method.tolerance * (NaturalLength(problem) > 0 ? NaturalLength(problem) : 1);
    plan.rule = {distance * std::sqrt(curvature.least / curvature.greatest),
                 distance * curvature.least};
  }
  co_return plan;
}

Task<Solution> Agree(Network& network, Iterated& iterated, Result& result) {
  Solution solution{iterated.x, iterated.x};
  Totals totals(solution.agreed, iterated.squared_moves);
  co_await totals.Sum(network, Content::kResult);
  for (double& value : solution.agreed) value /= network.members();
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
  co_return solution;
}

}  // namespace

Task<absl::StatusOr<Solution>> SolveIteratively(Network& network, const LocalProblem& problem,
                                                Tracer& tracer, Result& result) {
  const SiteData& data = problem.data;
  const absl::StatusOr<std::unique_ptr<ConvexSet>> built = MakeSet(problem.constraints);
  if (!built.ok()) co_return built.status();
  ConvexSet& set = data.custom.set != nullptr ? *data.custom.set : **built;

  Vector origin = problem.regression.start;
  origin.resize(data.terms.size());
  Vector start = data.start.empty() ? origin : problem.coordinates.FromRaw(data.start);
  if (data.start.empty()) set.Project(start);
  Vector gradient(start.size());
  problem.cost.Subgradient(start, gradient);

  MethodSettings& method = result.study.method;
  IterationPlan plan = co_await Plan(network, problem, start, Norm(gradient), method);
  if (tracer.active())
    plan.watch = [&](int64_t iteration, View x) {
      return tracer.Note(iteration, network.method_rounds(), x);
    };
  std::unique_ptr<LocalStep> step;
  if (TakesLocalSteps(method.kind) && !data.custom.local_step)
    step = BuiltInStep(problem, set, start);
  Agent agent{network, problem.cost, set, step ? step.get() : data.custom.local_step.get(), origin};
  agent.x = start;
  absl::StatusOr<Iterated> iterated = co_await Iterate(std::move(agent), plan);
  if (!iterated.ok()) co_return iterated.status();

  Solution solution = co_await Agree(network, *iterated, result);
  solution.starting_size = StartingSize(problem, start, Norm(gradient));
  solution.binding = Touching(problem.constraints, solution.own, 1e-9 * problem.regression.spread);
  co_return solution;
}

}  // namespace cofit
