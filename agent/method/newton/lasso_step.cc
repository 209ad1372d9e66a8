#include "agent/method/newton/lasso_step.h"

#include <vector>

namespace cofit {
namespace {

// Minimises a parabola plus sum_j weights_j |beta_j|. Descent by coordinates finds which are zero,
// and a Newton step among the others ends what would be its slow approach.
struct LassoSearch {
  // Gives whether a coefficient has left zero, reached it or crossed it.
  bool Sweep() {
    bool changed = false;
    for (Index j = 0; j < beta.size(); ++j) {
      const double free = beta[j] - slope[j] / hessian(j, j);
      const double next =
          std::copysign(std::max(0.0, std::abs(free) - weights[j] / hessian(j, j)), free);
      if (next == beta[j]) continue;
      changed |= weights[j] > 0 && !(next * beta[j] > 0);
      Move(j, next);
    }
    return changed;
  }

  // Gives whether the whole step was taken. It stops where a coefficient reaches zero.
  bool StepAmongActive() {
    std::vector<int> active;
    for (int j = 0; j < beta.size(); ++j) {
      if (beta[j] != 0 || weights[j] == 0) active.push_back(j);
    }
    Vector pull(active.size());
    for (size_t k = 0; k < active.size(); ++k)
      pull[k] = -slope[active[k]] - std::copysign(weights[active[k]], beta[active[k]]);
    const std::optional<Cholesky> factor = Factor(Submatrix(hessian, active));
    if (!factor) return false;
    const Vector step = factor->solve(pull);
    double length = 1;
    int blocking = -1;
    for (size_t k = 0; k < active.size(); ++k) {
      const double reach = -beta[active[k]] / step[k];
      if (weights[active[k]] > 0 && reach > 0 && reach < length)
        std::tie(length, blocking) = std::pair(reach, active[k]);
    }
    for (size_t k = 0; k < active.size(); ++k)
      Move(active[k], active[k] == blocking ? 0 : beta[active[k]] + length * step[k]);
    return blocking < 0;
  }

  void Move(Index j, double value) {
    slope += (value - std::exchange(beta[j], value)) * hessian.col(j);
  }

  Matrix hessian;
  Vector slope, beta, weights;
};

}  // namespace

Vector LassoStep(const Matrix& hessian, const Vector& gradient, const Vector& x,
                 const Penalty& penalty, double times) {
  // Keeps the step short where terms are collinear. It slows no approach by more than this share.
  constexpr double kDamping = 1e-11;
  constexpr int kMostSweeps = 1000;
  const Matrix back = InverseOfUpper(penalty.coordinates().map());
  const Vector start = penalty.coordinates().Centred(x);
  Matrix damped = hessian;
  damped.diagonal().array() += kDamping * hessian.diagonal().mean();
  LassoSearch search{Congruent(damped, back), back.transpose() * gradient, start,
                     times * penalty.lasso()};
  bool settled = false;
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    if (!search.Sweep() && settled) break;
    settled = search.StepAmongActive();
  }
  return back * Vector(search.beta - start);
}

}  // namespace cofit
