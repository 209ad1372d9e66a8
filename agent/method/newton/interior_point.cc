#include <algorithm>
#include <array>

#include "agent/method/newton/barrier.h"
#include "agent/method/newton/ladder.h"
#include "agent/method/newton/smooth.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

using Ending = NewtonSolution::Ending;

// The lengths at which a curved loss is compared with its expansion.
constexpr std::array<double, 9> kTrialLengths = {1, 0.6, 0.3, 0.15, 0.06, 0.02, 4e-3, 1e-4, 1e-7};

double SquaredDistanceOutside(const Constraints& constraints, View x) {
  double squares = 0;
  for (const auto& line : constraints.linear)
    squares += std::pow(std::max(0.0, SignedDistance(line, x)), 2);
  for (const auto& ball : constraints.balls)
    squares += std::pow(std::max(0.0, SignedDistance(ball, x)), 2);
  return squares;
}

class Solver {
 public:
  Solver(Network& network, const NewtonProblem& problem, const NewtonSettings& settings,
         const Vector& start)
      : network_(network),
        problem_(problem),
        settings_(settings),
        kinked_rows_(problem.rows != nullptr && problem.rows->loss().is_robust()),
        smooth_(problem, static_cast<int>(start.size()), !kinked_rows_),
        solution_{.x = start} {}

  Task<NewtonSolution> Run() {
    // The barriers start wide enough to span the way to the members' sets.
    double outside = SquaredDistanceOutside(*problem_.constraints, solution_.x);
    if (settings_.constrained) {
      Totals totals(outside);
      co_await totals.Sum(network_, Content::kNewton);
    }
    reach_ = std::max({settings_.length, settings_.reach, std::sqrt(outside)});
    MakeBarriers();

    while (solution_.iterations < settings_.iterations) {
      co_await Linearise();
      ++solution_.iterations;
      const Vector predictor = Solve(0, {});
      solution_.steps.push_back(Norm(predictor) / settings_.length);
      solution_.path.emplace_back(network_.method_rounds(), solution_.x);
      if (const std::optional<Ending> ending = Judge(predictor)) {
        solution_.ending = *ending;
        break;
      }
      co_await Step(predictor);
    }
    if (solution_.ending == Ending::kIterationLimit && recession_.Likely())
      solution_.ending = Ending::kUnbounded;
    for (const auto& barrier : barriers_) barrier->ListBinding(solution_.binding);
    co_return solution_;
  }

 private:
  void MakeBarriers() {
    Scales scales{settings_.length, settings_.stiffness, reach_, reach_,
                  settings_.stiffness * reach_};
    if (kinked_rows_) {
      // Each kink that x passes late shortens a step. So the kinks start wide, and the constraints
      // light, which lets x reach its place among them while the kinks are still blunt.
      scales.reach *= 10;
      scales.slack *= 0.1;
      scales.force = settings_.stiffness * settings_.length;
    }
    const View x = solution_.x;
    if (kinked_rows_) barriers_.push_back(MakeRowKinks(*problem_.rows, x, scales));
    if (problem_.rows != nullptr && problem_.rows->penalty().has_lasso()) {
      barriers_.push_back(MakeLassoKinks(*problem_.rows, x, scales));
    }
    for (const LinearConstraint& line : problem_.constraints->linear)
      barriers_.push_back(MakeLinear(line, x, scales));
    for (const BallConstraint& ball : problem_.constraints->balls)
      barriers_.push_back(MakeBall(ball, x, scales));
  }

  // The first sum.
  Task<bool> Linearise() {
    Expansion at = smooth_.Expand(solution_.x, solution_.direction, 0);
    const Vector zero(solution_.x.size());
    system_ = {std::move(at.hessian), std::move(at.gradient), zero, zero, zero};
    recession_ = at.recession;
    for (const auto& barrier : barriers_) {
      barrier->Linearise(solution_.x, system_);
      if (!solution_.direction.empty())
        recession_.worse += barrier->Resistance(solution_.direction);
    }
    Totals totals(system_.matrix, system_.gradient, system_.force, system_.correction,
                  system_.centring, system_.gap, system_.violation, system_.pressure,
                  recession_.better, recession_.worse);
    co_await totals.Sum(network_, Content::kNewton);
    if (solution_.iterations == 0) first_gap_ = system_.gap;
    root_ = FactorRegularised(std::move(system_.matrix), settings_.stiffness);
    co_return true;
  }

  Vector Solve(double mu, View second_order) const {
    Vector dx = system_.gradient;
    AddScaled(1, system_.force, dx);
    AddScaled(1, system_.correction, dx);
    AddScaled(mu, system_.centring, dx);
    if (!second_order.empty()) AddScaled(1, second_order, dx);
    SolveCholesky(root_, dx);
    Scale(-1, dx);
    return dx;
  }

  // Whether, and how, the run ends here.
  std::optional<Ending> Judge(const Vector& predictor) {
    const double length =
        settings_.length + RoundingNoise(problem_, solution_.x) / settings_.tolerance;
    const double pull = settings_.stiffness * length + Norm(system_.gradient);
    Vector imbalance = system_.gradient;
    AddScaled(1, system_.force, imbalance);
    const double residual = Norm(imbalance) / pull;
    const double gap = system_.gap / (pull * length);
    const double violation = std::sqrt(system_.violation) / length;
    const double step = Norm(predictor) / length;
    const double tolerance = settings_.tolerance;

    if (violation <= tolerance && gap <= tolerance && step <= tolerance &&
        residual <= 100 * tolerance) {
      AddScaled(1, predictor, solution_.x);
      return Ending::kConverged;
    }
    // Where the minimiser is not unique, steps wander among the minimisers and need not shrink.
    const bool settled = kinked_rows_ ? gap <= 1e-4 * tolerance && residual <= 10 * tolerance
                                      : gap <= 1e-8 * tolerance && residual <= 1e-4 * tolerance;
    if (settled && violation <= 0.01 * tolerance) {
      // Rows that go on fitting better after the gradient has vanished are separated.
      if (recession_.better <= 1e-14 * network_.members()) return Ending::kConverged;
      if (++receding_for_ >= 4) return Ending::kUnbounded;
    }

    // Farkas: by convexity, no feasible point lies within pressure / |force| of x.
    const double clearance = system_.pressure / Norm(system_.force);
    const bool stuck = violation > 0.1 * tolerance && violation > 0.9 * last_violation_ &&
                       clearance > 1e3 * violation * length;
    last_violation_ = violation;
    stuck_for_ = stuck ? stuck_for_ + 1 : 0;
    if (stuck_for_ >= (clearance > 1e6 * reach_ ? 1 : 5)) return Ending::kInfeasible;
    if (recession_.Certain() && violation <= tolerance) return Ending::kUnbounded;
    if (Norm(solution_.x) > 1e13 * reach_ && problem_.rows == nullptr) return Ending::kUnbounded;
    return std::nullopt;
  }

  // In a linear programme the slacks and the multipliers may take steps of different lengths.
  StepLimits Lengths(const Ladder& primal, const Ladder& dual) const {
    const double both = std::min(primal.Longest(), dual.Longest());
    const bool linear = smooth_.absent() && kinked_rows_ && problem_.rows->loss().width == 0;
    return linear ? StepLimits{primal.Longest(), dual.Longest()} : StepLimits{both, both};
  }

  // The second and third sums.
  Task<bool> Step(const Vector& predictor) {
    Prediction prediction{Vector(predictor.size())};
    for (const auto& barrier : barriers_) barrier->Predict(predictor, prediction);
    Ladder primal(prediction.limits.primal), dual(prediction.limits.dual);
    Totals predicted(prediction.second_order, prediction.gap_primal, prediction.gap_dual,
                     prediction.gap_both);
    predicted.Add(primal.marks());
    predicted.Add(dual.marks());
    co_await predicted.Sum(network_, Content::kNewton);

    // The less the predictor achieves, the more the step aims at the centre instead.
    StepLimits lengths = Lengths(primal, dual);
    const double gap = system_.gap + lengths.primal * prediction.gap_primal +
                       lengths.dual * prediction.gap_dual +
                       lengths.primal * lengths.dual * prediction.gap_both;
    const double left = system_.gap > 0 ? std::clamp(gap / system_.gap, 0.0, 1.0) : 0;
    const double mu = first_gap_ > 0 ? std::pow(left, 3) * system_.gap / first_gap_ : 0;
    const double trust = std::min(1.0, 10 * std::min(lengths.primal, lengths.dual));
    Scale(trust, prediction.second_order);
    const Vector dx = Solve(mu, prediction.second_order);

    StepLimits limits;
    for (const auto& barrier : barriers_) barrier->Correct(dx, mu, trust, limits);
    const double margin = 1 - std::clamp(left, 1e-4, 0.01);
    primal = Ladder(margin * limits.primal);
    dual = Ladder(margin * limits.dual);
    Vector rises = smooth_.RiseAboveTangent(solution_.x, dx, kTrialLengths);
    Totals corrected(rises);
    corrected.Add(primal.marks());
    corrected.Add(dual.marks());
    co_await corrected.Sum(network_, Content::kNewton);

    lengths = Lengths(primal, dual);
    // Armijo's test: the loss may not rise above its tangent by more than the step was to gain.
    const double gain = std::pow(Norm(TransposeTimes(root_, dx)), 2);
    size_t k = 0;
    while (k + 1 < rises.size() && rises[k] > 0.9 * kTrialLengths[k] * gain) ++k;
    lengths = {std::min(lengths.primal, kTrialLengths[k]),
               std::min(lengths.dual, kTrialLengths[k])};

    AddScaled(lengths.primal, dx, solution_.x);
    for (const auto& barrier : barriers_) barrier->Advance(lengths.primal, lengths.dual);
    solution_.direction = dx;
    co_return true;
  }

  Network& network_;
  const NewtonProblem& problem_;
  const NewtonSettings& settings_;
  bool kinked_rows_;
  SmoothPart smooth_;
  std::vector<std::unique_ptr<Barrier>> barriers_;
  NewtonSolution solution_;
  NewtonSystem system_;
  Matrix root_;  // Of system_.matrix.
  Recession recession_;
  double reach_ = 0;
  double first_gap_ = 0;
  double last_violation_ = 0;
  int stuck_for_ = 0;
  int receding_for_ = 0;
};

}  // namespace

Task<NewtonSolution> InteriorPoint(Network& network, const NewtonProblem& problem,
                                   const NewtonSettings& settings, const Vector& start) {
  Solver solver(network, problem, settings, start);
  NewtonSolution solution = co_await solver.Run();
  co_return solution;
}

}  // namespace cofit
