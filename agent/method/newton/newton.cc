#include "agent/method/newton/newton.h"

#include "agent/method/newton/ladder.h"
#include "agent/method/newton/smooth.h"
#include "agent/network/totals.h"
#include "common/check.h"

namespace cofit {
namespace {

bool PlainStepsServe(const NewtonProblem& problem, const NewtonSettings& settings) {
  if (!problem.objective->traits().bounded || settings.constrained) return false;
  if (problem.penalty->has_lasso() && !settings.near) return false;
  const std::optional<CornerRows> rows = problem.objective->corners();
  if (rows && settings.near && rows->corner.width > 0) return true;
  // Widths that differ from row to row come with a start that lies within them.
  return !rows || !rows->row_widths.empty() || rows->corner.width >= kSharpCorner * settings.length;
}

}  // namespace

// A matrix and four vectors, or two ladders, and a few single numbers.
size_t LongestNewtonSum(size_t variables) {
  return Totals::MatrixLength(variables) + 4 * variables + 2 * Ladder::kRungs + 16;
}

Task<NewtonSolution> Newton(Network& network, const NewtonProblem& problem,
                            const NewtonSettings& settings, const Vector& start) {
  COFIT_CHECK(problem.objective->traits().has_hessian);
  COFIT_CHECK(settings.constrained || problem.constraints->empty());
  return PlainStepsServe(problem, settings) ? DampedNewton(network, problem, settings, start)
                                            : InteriorPoint(network, problem, settings, start);
}

NewtonSolution NewtonAlone(const NewtonProblem& problem, const NewtonSettings& settings,
                           const Vector& start) {
  static const Schedule kAlone({Graph::Complete(1)});
  Network network(kAlone, 0, 1);
  NewtonProblem own = problem;
  own.shared = false;
  Task<NewtonSolution> task = Newton(network, own, settings, start);
  // A sum over one member is already in its place.
  for (task.Start(); !task.done();) network.Resume();
  return std::move(task.value());
}

}  // namespace cofit
