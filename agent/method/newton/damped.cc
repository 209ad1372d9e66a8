#include <algorithm>

#include "agent/method/newton/smooth.h"
#include "agent/network/fixed_point.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

using Ending = NewtonSolution::Ending;

// Gives nothing if the loss overflows at any member.
Task<std::optional<Expansion>> PoolExpansion(Network& network, const SmoothPart& smooth, View x,
                                             View direction, double caution) {
  Expansion at = smooth.Expand(x, direction, caution);

  double overflows = !(FitsFixedPoint(at.value) && AllFitFixedPoint(at.gradient) &&
                       AllFitFixedPoint(at.hessian.values()));
  if (overflows > 0) at = {0, Vector(x.size()), Matrix(at.hessian.rows(), at.hessian.cols())};
  Totals totals(overflows, at.value, at.recession.better, at.recession.worse, at.gradient,
                at.hessian);
  co_await totals.Sum(network, Content::kNewton);
  if (overflows > 0) co_return std::nullopt;
  co_return std::move(at);
}

// The last point that was accepted, and how far along its Newton step the next trial lies.
struct Search {
  double value = 0;
  Vector step;
  double slope = 0;  // Of the objective along the step.
  double length = 1;

  // Armijo's test. A slope that is still downhill passes too, since by convexity the value fell.
  bool Accepts(const Expansion& trial) const {
    return trial.value <= value + 1e-4 * length * slope + 1e-14 * std::abs(value) ||
           Dot(trial.gradient, step) <= -0.01 * slope;
  }

  // To the minimum of the parabola through what is known, within limits.
  void Shorten(const std::optional<Expansion>& trial) {
    const double rise = trial ? trial->value - value - length * slope : 0;
    length *= std::clamp(rise > 0 ? -length * slope / (2 * rise) : 0, 0.1, 0.5);
  }
};

}  // namespace

Task<NewtonSolution> DampedNewton(Network& network, const NewtonProblem& problem,
                                  const NewtonSettings& settings, const Vector& start) {
  const SmoothPart smooth(problem, static_cast<int>(start.size()), true);
  const bool robust = problem.rows->loss().is_robust();
  NewtonSolution solution{.x = start};
  Search search;
  Recession recession;
  double caution = 0.03;
  while (solution.iterations < settings.iterations) {
    Vector x = solution.x;
    if (!search.step.empty()) AddScaled(search.length, search.step, x);
    std::optional<Expansion> at = co_await PoolExpansion(network, smooth, x, search.step, caution);
    ++solution.iterations;
    if (!at && search.step.empty()) break;
    if (at) recession = at->recession;
    if (recession.Certain()) break;
    const double noise = RoundingNoise(problem, x);
    const bool tiny = search.length * Norm(search.step) <= 1e-6 * settings.length + 100 * noise;
    if (!at || !(tiny || search.Accepts(*at))) {
      search.Shorten(at);
      caution = std::clamp(30 * caution, 0.01, 1.0);
      solution.steps.push_back(solution.steps.back());
      solution.path.emplace_back(network.method_rounds(), solution.x);
      continue;
    }

    solution.x = x;
    search = {at->value, at->gradient};
    SolveCholesky(FactorRegularised(std::move(at->hessian), settings.stiffness), search.step);
    Scale(-1, search.step);
    search.slope = Dot(at->gradient, search.step);
    const double size = Norm(search.step);
    solution.steps.push_back(size / settings.length);
    solution.path.emplace_back(network.method_rounds(), x);
    // Huber's loss may be flat at its minimum, where the step is rounding error over caution.
    const bool flat = robust && Norm(at->gradient) <= 1e-14 * settings.stiffness * settings.length;
    if (size <= settings.tolerance * settings.length + noise || flat) {
      if (!flat) AddScaled(1, search.step, solution.x);
      solution.ending = Ending::kConverged;
      break;
    }
    // A row with almost no curvature can ask for a step that overflows a link.
    if (!problem.rows->loss().has_identity_link())
      search.length = std::min(1.0, (5 + Norm(x)) / size);
    caution = std::max(1e-10, caution * std::min(0.1, size / settings.length));
  }
  if (solution.ending != Ending::kConverged && recession.Likely()) {
    solution.ending = Ending::kUnbounded;
    solution.direction = search.step;
  }
  co_return solution;
}

}  // namespace cofit
