#include "agent/method/newton/newton.h"

#include <algorithm>

#include "agent/method/newton/smooth.h"

namespace cofit {
namespace {

// A corner rounded over less than this many spreads is too sharp for plain Newton steps.
constexpr double kSharpCorner = 0.02;

bool IsSmoothRegression(const NewtonProblem& problem, const NewtonSettings& settings) {
  if (problem.rows == nullptr || settings.constrained || problem.rows->penalty().has_lasso())
    return false;
  const Loss& loss = problem.rows->loss();
  return !loss.is_robust() || loss.width >= kSharpCorner * settings.length;
}

}  // namespace

Task<NewtonSolution> Newton(Network& network, const NewtonProblem& problem,
                            const NewtonSettings& settings, const Vector& start) {
  return IsSmoothRegression(problem, settings) ? DampedNewton(network, problem, settings, start)
                                               : InteriorPoint(network, problem, settings, start);
}

NewtonSolution NewtonAlone(const NewtonProblem& problem, const NewtonSettings& settings,
                           const Vector& start) {
  static const Schedule kAlone({Graph::Complete(1)});
  Network network(kAlone, 0, 1);
  Task<NewtonSolution> task = Newton(network, problem, settings, start);
  // A sum over one member is already in its place.
  for (task.Start(); !task.done();) network.Resume();
  return std::move(task.value());
}

}  // namespace cofit
