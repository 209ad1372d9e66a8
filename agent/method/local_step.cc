#include "agent/method/local_step.h"

#include <algorithm>
#include <array>
#include <boost/math/tools/toms748_solve.hpp>

#include "agent/family/robust.h"

namespace cofit {
namespace {

// The exact method, on a network of one.
class NewtonStep : public LocalStep {
 public:
  NewtonStep(const NewtonProblem& problem, ConvexSet& set, const NewtonSettings& scales)
      : problem_(problem),
        set_(set),
        scales_(scales),
        free_{problem.constraints->dimension},
        slope_at_zero_(Vector::Zero(free_.dimension)) {
    if (!problem.objective->traits().bounded)
      problem.objective->Subgradient(Vector(slope_at_zero_), slope_at_zero_);
  }

  bool Minimise(View centre, double weight, Slice x) override {
    const bool found = Search(centre, weight, x);
    problem_.objective->ShowToWatch(x);
    return found;
  }

 private:
  bool Search(View centre, double weight, Slice x) {
    NewtonProblem step = problem_;
    step.pull = {weight, AsVector(centre)};

    NewtonSettings settings = scales_;
    settings.stiffness += weight;
    settings.tolerance = 1e-9;
    if (settings.length == 0) {
      // Where the two cancel, their rounding remains, and a length must stand well above it.
      const double slope =
          (slope_at_zero_ - weight * step.pull.centre).norm() + 1e-5 * slope_at_zero_.norm();
      settings.length = AsVector(x).norm() + slope / settings.stiffness;
    }
    if (settings.length == 0) settings.length = 1;

    // Constraints that did not bind last time mostly still do not, and it is far quicker without.
    const Constraints& constraints = *problem_.constraints;
    if (Touching(constraints, x, 1e-6 * settings.length).empty()) {
      step.constraints = &free_;
      if (!Solve(step, settings, x)) return false;
      if (Violation(constraints, x) == 0) return true;
      step.constraints = &constraints;
    }
    if (!Solve(step, settings, x)) return false;
    set_.Project(x);
    return true;
  }

  static bool Solve(const NewtonProblem& step, NewtonSettings settings, Slice x) {
    settings.constrained = !step.constraints->empty();
    const NewtonSolution solution = NewtonAlone(step, settings, AsVector(x));
    AsVector(x) = solution.x;
    // Rounding in a badly scaled problem may keep the last digits from settling.
    return solution.ending == NewtonEnding::kConverged ||
           (!solution.steps.empty() && solution.steps.back() < 1e-6);
  }

  NewtonProblem problem_;
  ConvexSet& set_;
  NewtonSettings scales_;
  Constraints free_;
  Vector slope_at_zero_;  // Where it tells how far away the answer lies.
};

// With one row a, the step is a search for one number: the row's slope s. Given that, x is the
// projection of centre - s a / weight, shrunk by the penalty, and a'x falls as s rises.
class OneRowStep : public NewtonStep {
 public:
  OneRowStep(const NewtonProblem& problem, LoneRow row, ConvexSet& set,
             const NewtonSettings& scales)
      : NewtonStep(problem, set, scales),
        row_(std::move(row)),
        penalty_(*problem.penalty),
        set_(set) {}

  bool Minimise(View centre, double weight, Slice x) override {
    const Loss& loss = row_.loss;
    const bool kinked = loss.robust() != nullptr && loss.robust()->corner().width == 0;
    // Rises with s, and is zero at the answer.
    const auto excess = [&](double s) {
      const double eta = Place(centre, weight, s, x);
      if (kinked) return row_.y - eta;
      double slope = 0;
      loss.Evaluate({&row_.y, 1}, {&eta, 1}, {.slopes = {&slope, 1}});
      return s - slope;
    };
    const double first = kinked ? 0 : -excess(0);
    // An exponential loss far from its row gives no useful bracket.
    if (!loss.traits().of_residual && !(std::abs(first) < 1e3 * (1 + row_.y))) {
      std::copy(centre.begin(), centre.end(), x.begin());
      return NewtonStep::Minimise(centre, weight, x);
    }
    const double low = kinked ? loss.robust()->corner().low : std::min(0.0, first);
    const double high = kinked ? loss.robust()->corner().high : std::max(0.0, first);
    const double at_low = excess(low);
    if (at_low >= 0) return true;
    const double at_high = excess(high);
    if (at_high <= 0) return true;
    if (!std::isfinite(at_high - at_low)) {
      std::copy(centre.begin(), centre.end(), x.begin());
      return NewtonStep::Minimise(centre, weight, x);
    }
    std::uintmax_t budget = 200;
    const auto [left, right] = boost::math::tools::toms748_solve(
        excess, low, high, at_low, at_high, boost::math::tools::eps_tolerance<double>(), budget);
    Place(centre, weight, (left + right) / 2, x);
    return true;
  }

 private:
  // Sets x for the slope s, and gives the row's eta there.
  double Place(View centre, double weight, double s, Slice x) {
    auto point = AsVector(x);
    point = AsVector(centre) - s * row_.weight / weight * row_.a;
    if (!penalty_.empty()) {
      const auto shrunk = (weight * point.array().abs() - penalty_.lasso().array()).max(0);
      point = point.array().sign() * shrunk / (weight + penalty_.ridge().array());
    }
    set_.Project(x);
    return row_.a.dot(point) + row_.offset;
  }

  const LoneRow row_;
  const Penalty& penalty_;
  ConvexSet& set_;
};

// Shrinking and then projecting is exact if both work on each coordinate alone.
bool Separates(const Penalty& penalty, const Constraints& constraints) {
  const auto bound = [](const LinearConstraint& line) {
    return (line.normal.array() != 0).count() == 1;
  };
  return penalty.empty() ||
         (!penalty.coordinates().whitened() && constraints.balls.empty() &&
          std::all_of(constraints.linear.begin(), constraints.linear.end(), bound));
}

}  // namespace

std::unique_ptr<LocalStep> MakeLocalStep(const NewtonProblem& problem, ConvexSet& set,
                                         const NewtonSettings& scales) {
  std::optional<LoneRow> row = problem.objective->lone_row();
  if (row && Separates(*problem.penalty, *problem.constraints))
    return std::make_unique<OneRowStep>(problem, *std::move(row), set, scales);
  return std::make_unique<NewtonStep>(problem, set, scales);
}

}  // namespace cofit
