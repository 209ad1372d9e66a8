#include "agent/setup/step.h"

#include <algorithm>

#include "agent/network/totals.h"
#include "agent/problem/row_pass.h"

namespace cofit {
namespace {

// A gradient step is stable up to 2 / curvature. Averaging and the decay leave a little more room.
constexpr double kStableProduct = 3;

double LargestEigenvalue(const Matrix& a) {
  return std::max(0.0, SymmetricSpectrum(a).values.back());
}

struct Stiffness {
  double mean;   // The largest eigenvalue of the agents' mean Hessian.
  double worst;  // About the largest that any agent steps against.
};

Task<Stiffness> PoolStiffness(Network& network, Matrix& hessian, bool shared_gradient) {
  const double own = shared_gradient ? 0 : LargestEigenvalue(hessian);
  Totals totals(hessian);
  co_await totals.Sum(network, Content::kSetUp);
  const double mean = LargestEigenvalue(hessian) / network.members();
  if (shared_gradient || mean == 0) co_return Stiffness{mean, mean};
  // Only sums cross the network, so a high norm stands in for the maximum.
  constexpr double kNorm = 8;
  double power = std::pow(own / mean, kNorm);
  Totals powers(power);
  co_await powers.Sum(network, Content::kSetUp);
  co_return Stiffness{mean, mean * std::pow(power, 1 / kNorm)};
}

// A Hessian that holds roughly from the start to the optimum.
Matrix TypicalHessian(const RegressionSetUp& set_up) {
  const RegressionCost& cost = *set_up.cost;
  const bool counts = cost.loss().kind == LossKind::kPoisson;
  const PassPlan plan{.matrices = 1, .scale = cost.row_scale()};
  Matrix hessian =
      PassOverRows(cost.design(), cost.coordinates(), plan, [&](const BlockVisit& visit) {
        for (int i = 0; i < visit.block.rows; ++i) {
          visit.matrix_factors[0][i] =
              counts ? visit.block.y[i] + 0.1 * set_up.curvature : set_up.curvature;
        }
      }).matrices[0];
  const Matrix terms = Transpose(cost.coordinates().RawMap());
  for (int j = 0; j < cost.penalty().ridge.size(); ++j) {
    AddOuter(cost.penalty().ridge[j], terms.Column(j), hessian);
  }
  return hessian;
}

}  // namespace

Task<double> ChooseStep(Network& network, const RegressionSetUp& set_up, bool shared_gradient) {
  Matrix hessian = TypicalHessian(set_up);
  const Stiffness stiffness = co_await PoolStiffness(network, hessian, shared_gradient);
  if (stiffness.mean == 0) co_return 1;
  const double typical = set_up.cost->coordinates().whitened() ? set_up.curvature : stiffness.mean;
  co_return std::min({1 / typical, 2 / stiffness.mean, kStableProduct / stiffness.worst});
}

Task<double> ChooseStep(Network& network, const QuadraticCost& cost, View start,
                        bool shared_gradient) {
  Matrix hessian = cost.Hessian();
  const Stiffness stiffness = co_await PoolStiffness(network, hessian, shared_gradient);
  if (stiffness.mean > 0) co_return std::min(1 / stiffness.mean, kStableProduct / stiffness.worst);
  // Every cost is linear: the first step has about unit length.
  Vector gradient(start.size());
  cost.Subgradient(start, gradient);
  double squares = Dot(gradient, gradient) / network.members();
  Totals totals(squares);
  co_await totals.Sum(network, Content::kSetUp);
  co_return squares > 0 ? 1 / std::sqrt(squares) : 1;
}

}  // namespace cofit
