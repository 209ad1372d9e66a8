#include "agent/method/local_step.h"

#include <algorithm>
#include <array>
#include <boost/math/tools/toms748_solve.hpp>

namespace cofit {
namespace {

// The exact method, on a network of one.
class NewtonStep : public LocalStep {
 public:
  NewtonStep(const NewtonProblem& problem, ConvexSet& set, const NewtonSettings& scales)
      : problem_(problem), set_(set), scales_(scales), free_{problem.constraints->dimension} {}

  bool Minimise(View centre, double weight, Slice x) override {
    const int n = static_cast<int>(x.size());
    NewtonProblem step = problem_;
    if (step.hessian.rows() == 0) step.hessian = Matrix(n, n);
    for (int j = 0; j < n; ++j) step.hessian(j, j) += weight;
    step.linear.resize(n);
    AddScaled(-weight, centre, step.linear);
    NewtonSettings settings = scales_;
    settings.stiffness += weight;
    settings.tolerance = 1e-9;
    if (settings.length == 0) settings.length = Norm(x) + Norm(step.linear) / settings.stiffness;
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

 private:
  static bool Solve(const NewtonProblem& step, NewtonSettings settings, Slice x) {
    settings.constrained = !step.constraints->empty();
    const NewtonSolution solution = NewtonAlone(step, settings, Vector(x.begin(), x.end()));
    std::copy(solution.x.begin(), solution.x.end(), x.begin());
    // Rounding in a badly scaled problem may keep the last digits from settling.
    return solution.ending == NewtonSolution::Ending::kConverged ||
           (!solution.steps.empty() && solution.steps.back() < 1e-6);
  }

  NewtonProblem problem_;
  ConvexSet& set_;
  NewtonSettings scales_;
  Constraints free_;
};

// With one row a, the step is a search for one number: the row's slope s. Given that, x is the
// projection of centre - s a / weight, shrunk by the penalty, and a'x falls as s rises.
class OneRowStep : public NewtonStep {
 public:
  OneRowStep(const NewtonProblem& problem, ConvexSet& set, const NewtonSettings& scales)
      : NewtonStep(problem, set, scales),
        cost_(*problem.rows),
        row_(cost_.design().blocks[0]),
        set_(set),
        a_(row_.x.begin(), row_.x.end()) {
    AddScaled(-1, cost_.coordinates().centre(), a_);
    a_ = cost_.coordinates().Gradient(a_);
  }

  bool Minimise(View centre, double weight, Slice x) override {
    const Loss& loss = cost_.loss();
    const bool kinked = loss.is_quantile() && loss.width == 0;
    // Rises with s, and is zero at the answer.
    const auto excess = [&](double s) {
      double eta = Place(centre, weight, s, x);
      if (kinked) return row_.y[0] - eta;
      loss.Slopes(row_.y, {&eta, 1}, {&eta, 1});
      return s - eta;
    };
    const double first = kinked ? 0 : -excess(0);
    // An exponential loss far from its row gives no useful bracket.
    if (!loss.has_identity_link() && !(std::abs(first) < 1e3 * (1 + row_.y[0]))) {
      std::copy(centre.begin(), centre.end(), x.begin());
      return NewtonStep::Minimise(centre, weight, x);
    }
    const double low = kinked ? loss.LowestSlope() : std::min(0.0, first);
    const double high = kinked ? loss.HighestSlope() : std::max(0.0, first);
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
    std::copy(centre.begin(), centre.end(), x.begin());
    AddScaled(-s * cost_.row_scale() * row_.Weight(0) / weight, a_, x);
    const Penalty& penalty = cost_.penalty();
    for (size_t j = 0; j < penalty.lasso.size(); ++j) {
      const double size = std::max(0.0, weight * std::abs(x[j]) - penalty.lasso[j]);
      x[j] = std::copysign(size / (weight + penalty.ridge[j]), x[j]);
    }
    set_.Project(x);
    return Dot(a_, x) + row_.Offset(0);
  }

  const RegressionCost& cost_;
  const RowBlock& row_;
  ConvexSet& set_;
  Vector a_;
};

// Shrinking and then projecting is exact if both work on each coordinate alone.
bool Separates(const RegressionCost& cost, const Constraints& constraints) {
  const auto bound = [](const LinearConstraint& line) {
    return std::count(line.normal.begin(), line.normal.end(), 0) + 1 == line.normal.size();
  };
  return cost.penalty().empty() ||
         (!cost.coordinates().whitened() && constraints.balls.empty() &&
          std::all_of(constraints.linear.begin(), constraints.linear.end(), bound));
}

}  // namespace

std::unique_ptr<LocalStep> MakeLocalStep(const NewtonProblem& problem, ConvexSet& set,
                                         const NewtonSettings& scales) {
  if (problem.rows != nullptr && problem.rows->design().rows == 1 &&
      Separates(*problem.rows, *problem.constraints)) {
    return std::make_unique<OneRowStep>(problem, set, scales);
  }
  return std::make_unique<NewtonStep>(problem, set, scales);
}

}  // namespace cofit
