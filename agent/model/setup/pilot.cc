#include "agent/model/setup/pilot.h"

#include <algorithm>

#include "agent/linalg/kernels.h"
#include "agent/model/row_pass.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

constexpr double kWidth = 3.2;
constexpr double kShare = 0.19;
constexpr int kMostRounds = 12;
constexpr double kSettled = 0.75;

// The mean is taken at spreads of 2, 1, 1/2, ... times the last one.
constexpr int kRungs = 16;
double Rung(double spread, double place) { return spread * std::exp2(1 - place); }

double SpreadFromLadder(double last, View shares) {
  const auto logit = [](double p) {
    return std::log(std::max(p, 1e-300) / (1 - std::min(p, 0.999)));
  };
  int place = 1;
  while (place < kRungs - 1 && shares[place] < kShare) ++place;
  const double before = logit(shares[place - 1]), after = logit(shares[place]);
  const double part = after > before ? (logit(kShare) - before) / (after - before) : 1;
  return Rung(last, place - 1 + std::clamp(part, 0.0, 1.0));
}

// One step of reweighted least squares on sqrt(spread^2 + r^2), and the ladder.
RowSums Reweight(const Design& design, const Coordinates& coordinates, double total_weight,
                 const Pilot& pilot) {
  const PassPlan plan{.point = pilot.theta,
                      .scalars = kRungs,
                      .vectors = 1,
                      .matrices = 1,
                      .scale = 1 / total_weight};
  return PassOverRows(design, coordinates, plan, [&](const BlockVisit& visit) {
    const size_t rows = visit.w.size();
    std::array<double, kBlockRows> squares, shares;
    for (size_t i = 0; i < rows; ++i) {
      const double r = (visit.block.y[i] - visit.eta[i]) / pilot.spread;
      squares[i] = r * r;
      visit.matrix_factors[0][i] = 1 / std::sqrt(1 + r * r);
      visit.vector_factors[0][i] = r * visit.matrix_factors[0][i];
    }
    double width = 4 * kWidth;
    for (double& share : visit.scalars) {
      for (size_t i = 0; i < rows; ++i) shares[i] = squares[i] / (squares[i] + width);
      share = FastDot(visit.w, shares);
      width /= 4;
    }
  });
}

}  // namespace

Task<Pilot> RobustPilot(Network& network, const Design& design, const Coordinates& coordinates,
                        double total_weight, const Pilot& least_squares) {
  Pilot pilot = least_squares;
  double first_spread = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    RowSums sums = Reweight(design, coordinates, total_weight, pilot);
    Totals totals(sums.scalars, sums.vectors[0], sums.matrices[0]);
    co_await totals.Sum(network, Content::kSetUp);

    const double last = pilot.spread;
    pilot.spread = SpreadFromLadder(last, sums.scalars);
    if (round == 0) first_spread = pilot.spread;
    Vector& step = sums.vectors[0];
    // A penalty may have let a singular design through.
    for (int j = 0; j < step.size(); ++j) sums.matrices[0](j, j) += 1e-9;
    const std::optional<Matrix> root = Cholesky(sums.matrices[0]);
    if (!root) break;
    SolveCholesky(*root, step);
    AddScaled(last, step, pilot.theta);
    if (pilot.spread > kSettled * last && Norm(step) < 0.5) co_return pilot;
    if (pilot.spread < 1e-15 * least_squares.spread) break;
  }
  // Most rows lie exactly on the fit, such as a response that is nearly always 0.
  pilot.spread = first_spread;
  co_return pilot;
}

}  // namespace cofit
