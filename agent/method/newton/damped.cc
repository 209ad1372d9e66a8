#include <algorithm>
#include <cmath>
#include <optional>

#include "agent/method/newton/kept_hessian.h"
#include "agent/method/newton/lasso_step.h"
#include "agent/method/newton/smooth.h"
#include "agent/method/newton/termination.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

// Where the objective has corners, the share of an upper parabola's curvature that is added to its
// own. It falls as the steps shrink, and rises after one that failed.
constexpr double kLeastCaution = 1e-10;
// In lengths. A shorter step changes the value by less than its rounding, and is not tested.
constexpr double kUntestedStep = 1e-6;
// Relative to the scales. Huber's loss may be flat at its minimum, where the step is rounding error
// over caution.
constexpr double kFlatSlope = 1e-14;
// A row with almost no curvature can ask for a step that overflows a link. One that may do so is no
// longer than x itself and so many lengths.
constexpr double kLongestSteepStep = 5;
// With so many variables, a Hessian costs more than the few more rounds that corrections need.
constexpr Index kLeastVariablesToCorrect = 200;
// Corrections converge more slowly than Newton's steps, so their last step must be this share of
// the tolerance.
constexpr double kCorrectedTolerance = 0.01;

// Gives nothing if the objective overflows at any member.
Task<std::optional<Expansion>> PoolExpansion(Network& network, const NewtonSettings& settings,
                                             Expansion at) {
  Totals totals(at.value, at.recession.better, at.recession.worse, at.gradient);
  totals.AddNarrow(at.hessian, settings.stiffness);
  const bool summed = co_await totals.TrySum(network, *settings.topic);
  if (!summed) co_return std::nullopt;
  co_return std::move(at);
}

// The last point that was accepted, and how far along its Newton step the next trial lies.
struct LineSearch {
  double value = 0;
  Vector step;
  double slope = 0;  // Of the objective along the step.
  double length = 1;
  bool smooth = true;  // If not, a gradient lacks the part that has kinks.

  // Armijo's test. A slope that is still downhill passes too, since by convexity the value fell.
  bool Accepts(const Expansion& trial) const {
    return trial.value <= value + 1e-4 * length * slope + 1e-14 * std::abs(value) ||
           (smooth && trial.gradient.dot(step) <= -0.01 * slope);
  }

  // To the minimum of the parabola through what is known, within limits.
  void Shorten(const std::optional<Expansion>& trial) {
    const double rise = trial ? trial->value - value - length * slope : 0;
    length *= std::clamp(rise > 0 ? -length * slope / (2 * rise) : 0, 0.1, 0.5);
  }
};

}  // namespace

Task<NewtonSolution> DampedNewton(Network& network, const NewtonProblem& problem,
                                  NewtonSettings settings, const Vector& start) {
  const SmoothPart smooth(problem, /*with_objective=*/true);
  const bool has_corners = problem.objective->corners().has_value();
  if (has_corners) {
    const double width = problem.objective->corners()->corner.width;
    settings.length = std::min(settings.length, width / kSharpCorner);
  }
  const bool corrects = start.size() >= kLeastVariablesToCorrect;
  const auto may_keep = corrects ? CorrectionsServe : HessianHasSettled;
  const bool lasso = problem.penalty->has_lasso();
  const auto lasso_at = [&](const Vector& x) {
    return lasso ? network.members() * problem.penalty->LassoValue(x) : 0;
  };
  NewtonSolution solution{.x = start};
  LineSearch search;
  KeptHessian hessian;
  Vector gradient;  // At solution.x.
  Recession recession;
  double caution = kFullCaution;
  while (solution.iterations < settings.iterations) {
    const bool first = solution.iterations++ == 0;
    const Vector x = first ? start : Vector(solution.x + search.length * search.step);
    const bool keep_hessian = !has_corners && !lasso && may_keep(solution.steps);
    Expansion own = smooth.Expand(x, {search.step, caution, !keep_hessian});
    std::optional<Expansion> at = co_await PoolExpansion(network, settings, std::move(own));
    if (at) recession = at->recession;
    if (at) at->value += lasso_at(x);
    if (SurelyRecedes(recession)) break;

    const double noise = RoundingNoise(problem, x);
    const bool untested =
        search.length * search.step.norm() <= kUntestedStep * settings.length + 100 * noise;
    if (!at && untested) {
      solution.ending =
          ProbablyRecedes(recession) ? NewtonEnding::kUnbounded : NewtonEnding::kOverflow;
      solution.direction = search.step;
      co_return solution;
    }
    if (!at || !(untested || search.Accepts(*at))) {
      search.Shorten(at);
      caution = std::clamp(30 * caution, 0.01, 1.0);
      solution.steps.push_back(solution.steps.back());
      solution.path.emplace_back(network.method_rounds(), solution.x);
      continue;
    }

    if (!keep_hessian && !lasso) {
      hessian = KeptHessian(FactorRegularised(std::move(at->hessian), settings.stiffness));
    } else if (keep_hessian && corrects) {
      hessian.Correct(x - solution.x, at->gradient - gradient);
    }
    solution.x = x;
    gradient = at->gradient;
    search = {.value = at->value,
              .step = lasso
                          ? LassoStep(at->hessian, gradient, x, *problem.penalty, network.members())
                          : Vector(-hessian.Solve(gradient)),
              .smooth = !lasso};
    search.slope = gradient.dot(search.step) + (lasso_at(x + search.step) - lasso_at(x));
    const double size = search.step.norm();
    solution.steps.push_back(size / settings.length);
    solution.path.emplace_back(network.method_rounds(), x);
    const double flat_slope = has_corners ? kFlatSlope * settings.stiffness * settings.length : 0;
    const bool flat = gradient.norm() < std::max(flat_slope, settings.enough_slope);
    double tolerance = settings.enough_slope > 0 ? 0 : settings.tolerance;
    if (keep_hessian && corrects) tolerance *= kCorrectedTolerance;
    if (size <= tolerance * settings.length + noise || flat) {
      if (!flat) solution.x += search.step;
      solution.ending = NewtonEnding::kConverged;
      co_return solution;
    }
    if (problem.objective->traits().steep)
      search.length = std::min(1.0, (kLongestSteepStep * settings.length + x.norm()) / size);
    caution = std::max(kLeastCaution, caution * std::min(0.1, size / settings.length));
  }
  if (ProbablyRecedes(recession)) {
    solution.ending = NewtonEnding::kUnbounded;
    solution.direction = search.step;
  }
  co_return solution;
}

}  // namespace cofit
