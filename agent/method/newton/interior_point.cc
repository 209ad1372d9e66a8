#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>

#include "agent/method/newton/barrier.h"
#include "agent/method/newton/ladder.h"
#include "agent/method/newton/smooth.h"
#include "agent/method/newton/termination.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

// The lengths at which a curved objective is compared with its expansion.
constexpr std::array<double, 9> kTrialLengths = {1, 0.6, 0.3, 0.15, 0.06, 0.02, 4e-3, 1e-4, 1e-7};

// Shares of a step's gain. All members' rounding adds up to less than the second.
constexpr double kMostRise = 0.95, kRiseUnit = 0.1;

double SquaredDistanceOutside(const Constraints& constraints, View x) {
  double squares = 0;
  for (const auto& line : constraints.linear)
    squares += std::pow(std::max(0.0, SignedDistance(line, x)), 2);
  for (const auto& ball : constraints.balls)
    squares += std::pow(std::max(0.0, SignedDistance(ball, x)), 2);
  return squares;
}

NewtonEnding EndingOf(StopReason reason) {
  if (reason == StopReason::kUnbounded) return NewtonEnding::kUnbounded;
  return reason == StopReason::kInfeasible ? NewtonEnding::kInfeasible : NewtonEnding::kConverged;
}

// Its steps that take a sum give false if that overflows.
class InteriorPointSolver {
 public:
  InteriorPointSolver(Network& network, const NewtonProblem& problem,
                      const NewtonSettings& settings, const Vector& start)
      : network_(network),
        problem_(problem),
        settings_(settings),
        kinks_(problem.objective->corners()),
        smooth_(problem, /*with_objective=*/!kinks_),
        solution_{.x = start} {}

  Task<NewtonSolution> Run() {
    solution_.ending = co_await Iterate();
    for (const auto& barrier : barriers_) barrier->ListBinding(solution_.binding);
    co_return std::move(solution_);
  }

 private:
  Task<NewtonEnding> Iterate() {
    const StopCriteria criteria{settings_.tolerance, network_.members(), kinks_.has_value(),
                                problem_.objective->traits().bounded, settings_.may_level_off};
    Streaks streaks;
    IterateMeasures now;
    bool summed = co_await MakeBarriers();
    while (summed && solution_.iterations < settings_.iterations) {
      summed = co_await Linearise();
      ++solution_.iterations;
      if (!summed) break;
      const Vector predictor = Solve(0, Vector::Zero(solution_.x.size()));
      solution_.steps.push_back(predictor.norm() / settings_.length);
      solution_.path.emplace_back(network_.method_rounds(), solution_.x);

      now = Measure(predictor);
      streaks = Extend(streaks, now, criteria);
      if (const std::optional<StopReason> reason = ReasonToStop(now, streaks, criteria)) {
        if (reason == StopReason::kStepIsShort) solution_.x += predictor;
        co_return EndingOf(*reason);
      }
      summed = co_await Step(predictor);
    }
    if (ProbablyRecedes(recession_)) co_return NewtonEnding::kUnbounded;
    if (!summed) co_return NewtonEnding::kOverflow;
    co_return Explodes(now, criteria) ? NewtonEnding::kExplodes : NewtonEnding::kIterationLimit;
  }

  // They start wide enough to span the way to the members' sets.
  Task<bool> MakeBarriers() {
    const Vector& x = solution_.x;
    double outside = SquaredDistanceOutside(*problem_.constraints, x);
    if (settings_.constrained) {
      Totals totals(outside);
      const bool summed = co_await totals.TrySum(network_, *settings_.topic);
      if (!summed) co_return false;
    }
    reach_ = std::max({settings_.length, settings_.reach, std::sqrt(outside)});
    BarrierScales scales{settings_.length, settings_.stiffness, reach_, reach_,
                         settings_.stiffness * reach_};
    if (kinks_) {
      // Each kink that x passes late shortens a step. So the kinks start wide, and the constraints
      // light, which lets x reach its place among them while the kinks are still blunt.
      scales.reach *= 10;
      scales.slack *= 0.1;
      scales.force = settings_.stiffness * settings_.length;
      CornerRows rows = *kinks_;
      if (!problem_.shared) rows.watch = nullptr;
      barriers_.push_back(MakeRowKinks(rows, x, scales));
    }
    if (problem_.penalty->has_lasso())
      barriers_.push_back(MakeLassoKinks(*problem_.penalty, x, scales));
    for (const LinearConstraint& line : problem_.constraints->linear)
      barriers_.push_back(MakeLinear(line, x, scales));
    for (const BallConstraint& ball : problem_.constraints->balls)
      barriers_.push_back(MakeBall(ball, x, scales));
    co_return true;
  }

  // The first sum.
  Task<bool> Linearise() {
    Expansion at = smooth_.Expand(solution_.x, {solution_.direction});
    const Vector zero = Vector::Zero(solution_.x.size());
    system_ = {std::move(at.hessian), std::move(at.gradient), zero, zero, zero};
    for (const auto& barrier : barriers_) {
      barrier->Linearise(solution_.x, system_);
      if (solution_.direction.size() > 0)
        at.recession.worse += barrier->Resistance(solution_.direction);
    }
    Totals totals(system_.gradient, system_.force, system_.correction, system_.centring,
                  system_.gap, system_.violation, system_.pressure, at.recession.better,
                  at.recession.worse);
    totals.AddNarrow(system_.matrix, settings_.stiffness);
    const bool summed = co_await totals.TrySum(network_, *settings_.topic);
    if (!summed) co_return false;
    recession_ = at.recession;
    if (solution_.iterations == 0) first_gap_ = system_.gap;
    factor_ = FactorRegularised(std::move(system_.matrix), settings_.stiffness);
    co_return true;
  }

  Vector Solve(double mu, const Vector& second_order) const {
    Vector dx = -(system_.gradient + system_.force + system_.correction + mu * system_.centring +
                  second_order);
    factor_.solveInPlace(dx);
    return dx;
  }

  IterateMeasures Measure(const Vector& predictor) const {
    const double length =
        settings_.length + RoundingNoise(problem_, solution_.x) / settings_.tolerance;
    const double pull = settings_.stiffness * length + system_.gradient.norm();
    return {.residual = (system_.gradient + system_.force).norm() / pull,
            .gap = system_.gap / (pull * length),
            .violation = std::sqrt(system_.violation) / length,
            .step = predictor.norm() / length,
            .clearance = system_.pressure / system_.force.norm() / length,
            .reach = reach_ / length,
            .size = solution_.x.norm() / length,
            .slope = system_.gradient.norm() / (settings_.stiffness * length),
            .recession = recession_};
  }

  // In a linear programme the slacks and the multipliers may take steps of different lengths.
  StepLimits Lengths(const Ladder& primal, const Ladder& dual) const {
    const double both = std::min(primal.Longest(), dual.Longest());
    const bool linear = smooth_.absent() && kinks_->corner.width == 0;
    return linear ? StepLimits{primal.Longest(), dual.Longest()} : StepLimits{both, both};
  }

  // The second and third sums.
  Task<bool> Step(const Vector& predictor) {
    Prediction prediction{Vector::Zero(predictor.size())};
    for (const auto& barrier : barriers_) barrier->Predict(predictor, prediction);
    Ladder primal(prediction.limits.primal), dual(prediction.limits.dual);
    Totals predicted(prediction.second_order, prediction.gap_primal, prediction.gap_dual,
                     prediction.gap_both);
    predicted.Add(primal.marks());
    predicted.Add(dual.marks());
    bool summed = co_await predicted.TrySum(network_, *settings_.topic);
    if (!summed) co_return false;

    // The less the predictor achieves, the more the step aims at the centre instead.
    StepLimits lengths = Lengths(primal, dual);
    const double gap = system_.gap + lengths.primal * prediction.gap_primal +
                       lengths.dual * prediction.gap_dual +
                       lengths.primal * lengths.dual * prediction.gap_both;
    const double left = system_.gap > 0 ? std::clamp(gap / system_.gap, 0.0, 1.0) : 0;
    const double mu = first_gap_ > 0 ? std::pow(left, 3) * system_.gap / first_gap_ : 0;
    const double trust = std::min(1.0, 10 * std::min(lengths.primal, lengths.dual));
    const Vector dx = Solve(mu, trust * prediction.second_order);

    StepLimits limits;
    for (const auto& barrier : barriers_) barrier->Correct(dx, mu, trust, limits);
    const double margin = 1 - std::clamp(left, 1e-4, 0.01);
    primal = Ladder(margin * limits.primal);
    dual = Ladder(margin * limits.dual);
    // Armijo's test: the objective may not rise above its tangent by more than the step was to
    // gain.
    const double gain = (factor_.matrixU() * dx).squaredNorm();
    Vector rises = smooth_.RiseAboveTangent(solution_.x, dx, kTrialLengths, gain,
                                            kRiseUnit / network_.members());
    Totals corrected(rises);
    corrected.Add(primal.marks());
    corrected.Add(dual.marks());
    co_await corrected.Sum(network_, *settings_.topic);

    size_t k = 0;
    while (k + 1 < kTrialLengths.size() && rises[k] > kMostRise) ++k;
    lengths = Lengths(primal, dual);
    lengths = {std::min(lengths.primal, kTrialLengths[k]),
               std::min(lengths.dual, kTrialLengths[k])};

    solution_.x += lengths.primal * dx;
    for (const auto& barrier : barriers_) barrier->Advance(lengths.primal, lengths.dual);
    solution_.direction = dx;
    co_return true;
  }

  Network& network_;
  const NewtonProblem& problem_;
  const NewtonSettings& settings_;
  const std::optional<CornerRows> kinks_;
  const SmoothPart smooth_;
  std::vector<std::unique_ptr<Barrier>> barriers_;
  NewtonSolution solution_;
  NewtonSystem system_;
  Cholesky factor_;  // Of system_.matrix.
  Recession recession_;
  double reach_ = 0;
  double first_gap_ = 0;
};

}  // namespace

Task<NewtonSolution> InteriorPoint(Network& network, const NewtonProblem& problem,
                                   const NewtonSettings& settings, const Vector& start) {
  InteriorPointSolver solver(network, problem, settings, start);
  NewtonSolution solution = co_await solver.Run();
  co_return solution;
}

}  // namespace cofit
