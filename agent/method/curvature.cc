#include "agent/method/curvature.h"

#include <algorithm>

#include "agent/network/totals.h"

namespace cofit {
namespace {

// A gradient step is stable up to 2 / curvature. Averaging and the decay leave a little more room.
constexpr double kStableProduct = 3;

// The number of edges between member 0 and the member furthest from it, and then from that one.
int Diameter(const Graph& graph) {
  if (graph.complete()) return 1;
  return graph.WalkFrom(graph.WalkFrom(0).back().member).back().depth;
}

// The pull of all its edges on an agent should match the geometric mean of the flattest and the
// stiffest curvature, and be stronger where agreement has far to travel.
double Rho(const Curvature& curvature, const Graph& graph) {
  double degree = 0;
  for (int i = 0; i < graph.size(); ++i) degree += std::max(1, graph.Degree(i));
  // A constraint that binds at one agent holds against all m, as if it were m times as stiff.
  // Whether any will bind is not known yet; the root of m errs equally in both cases.
  const double stiffest = curvature.worst * (curvature.constrained ? std::sqrt(graph.size()) : 1);
  return std::sqrt(curvature.least * stiffest) * std::max(1.0, Diameter(graph) / 3.0) *
         graph.size() / degree;
}

}  // namespace

Task<Curvature> PoolCurvature(Network& network, Matrix hessian, double slope, bool constrained) {
  const double own = std::max(0.0, Eigenvalues(hessian).maxCoeff());
  double squared_slope = slope * slope;
  double sets = constrained ? 1 : 0;
  Totals totals(hessian, squared_slope, sets);
  co_await totals.Sum(network, kScalesTopic);
  const Vector values = Eigenvalues(hessian / network.members());
  const double greatest = values.maxCoeff();
  if (greatest <= 0) {
    // Every cost is linear. This gives the first step about unit length.
    const double stand_in = squared_slope > 0 ? std::sqrt(squared_slope / network.members()) : 1;
    co_return Curvature{stand_in, stand_in, stand_in, stand_in, sets > 0};
  }
  Curvature curvature{greatest, *std::upper_bound(values.begin(), values.end(), 1e-13 * greatest),
                      greatest, greatest, sets > 0};
  if (network.schedule().always_complete()) co_return curvature;
  // Only sums cross the network, so a high norm stands in for the maximum.
  constexpr double kNorm = 8;
  double power = std::pow(own / greatest, kNorm);
  Totals powers(power);
  co_await powers.Sum(network, kScalesTopic);
  curvature.worst = greatest * std::pow(power, 1 / kNorm);
  co_return curvature;
}

double ChooseStep(MethodKind method, const Curvature& curvature, const Schedule& schedule) {
  if (method == MethodKind::kAdmm) return 1 / Rho(curvature, schedule.Union());
  if (method == MethodKind::kProximal) return 1 / curvature.typical;
  return std::min(
      {1 / curvature.typical, 2 / curvature.greatest, kStableProduct / curvature.worst});
}

}  // namespace cofit
