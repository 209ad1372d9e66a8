#include <algorithm>

#include "agent/local_problem.h"
#include "agent/method/iterate.h"
#include "agent/network/totals.h"
#include "agent/problem/sets/projection.h"
#include "agent/setup/step.h"

namespace cofit {
namespace {

Vector StartingPoint(const LocalProblem& problem, ConvexSet& set) {
  if (!problem.holdings.start.empty()) return problem.coordinates.FromRaw(problem.holdings.start);
  Vector start = problem.regression.start;
  start.resize(problem.holdings.terms.size());
  set.Project(start);
  return start;
}

// The size of this member's cost where the run began.
double StartingSize(const LocalProblem& problem, View start) {
  Vector other(start.size());
  const double size = std::abs(problem.cost.Value(start)) + std::abs(problem.cost.Value(other));
  if (problem.regression.cost) return size;
  problem.cost.Subgradient(start, other);
  return size + Norm(other) + 1;
}

}  // namespace

Task<absl::StatusOr<Solution>> SolveIteratively(Network& network, const LocalProblem& problem,
                                                Result& result) {
  const absl::StatusOr<std::unique_ptr<ConvexSet>> set = MakeSet(problem.constraints);
  if (!set.ok()) co_return set.status();
  const Vector start = StartingPoint(problem, **set);

  MethodSettings& method = result.study.method;
  const std::vector<Graph>& graphs = network.schedule().graphs();
  const bool shared = std::all_of(graphs.begin(), graphs.end(), std::mem_fn(&Graph::complete));
  method.iterations = IterationLimit(method);
  if (!method.step && problem.holdings.objective) {
    method.step = co_await ChooseStep(network, *problem.holdings.objective, start, shared);
  } else if (!method.step) {
    method.step = co_await ChooseStep(network, problem.regression, shared);
  }
  const IterationPlan plan{method.kind, *method.iterations, *method.step, method.decay,
                           method.average};
  absl::StatusOr<Iterated> iterated = co_await Iterate(network, plan, problem.cost, **set, start);
  if (!iterated.ok()) co_return iterated.status();

  Solution solution{iterated->x, iterated->x, {}, StartingSize(problem, start)};
  Totals totals(solution.agreed, iterated->squared_moves);
  co_await totals.Sum(network, Content::kResult);
  for (double& value : solution.agreed) value /= network.members();
  result.iterations = iterated->iterations;
  result.convergence.measure = "agents' move in one iteration";
  int64_t k = 1;
  for (const double squares : iterated->squared_moves) {
    result.convergence.points.emplace_back(k, std::sqrt(squares / network.members()));
    k = NextSample(k);
  }
  solution.binding = Touching(problem.constraints, solution.own, 1e-9 * problem.regression.spread);
  co_return solution;
}

}  // namespace cofit
