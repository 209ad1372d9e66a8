#include "agent/model/setup/first_fit.h"

#include <algorithm>
#include <cmath>

#include "agent/design/row_pass.h"
#include "agent/linalg/kernels.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

struct RobustRules {
  SpreadRule spread;
  int most_rounds;
  // The fit has settled once a round keeps this share of the spread, and moves by less than so many
  // spreads.
  double settled_spread, settled_step;
};

constexpr RobustRules kRough{{.width = 3.2, .share = 0.19}, 12, 0.75, 0.5};
constexpr RobustRules kThorough{kHalfSpread, 150, 0.93, 0.1};

// The mean is taken at spreads of 2, 1, 1/2, ... times the last one.
constexpr int kRungs = 16;

double SpreadFromLadder(SpreadRule rule, double last, View shares) {
  const auto logit = [](double p) {
    return std::log(std::max(p, 1e-300) / (1 - std::min(p, 0.999)));
  };
  int place = 1;
  while (place < kRungs - 1 && shares[place] < rule.share) ++place;
  const double before = logit(shares[place - 1]), after = logit(shares[place]);
  const double part = after > before ? (logit(rule.share) - before) / (after - before) : 1;
  return last * std::exp2(1 - (place - 1 + std::clamp(part, 0.0, 1.0)));
}

void AddLadder(SpreadRule rule, double spread, const BlockVisit& visit) {
  const size_t rows = visit.w.size();
  BlockValues room, shares;
  auto squares = AsVector(Slice(room).first(rows)).array();
  squares = ((AsVector(visit.block.y) - AsVector(visit.eta)) / spread).array().square();
  double width = 4 * rule.width;
  for (double& share : visit.scalars) {
    AsVector(Slice(shares).first(rows)) = squares / (squares + width);
    share = FastDot(visit.w, shares);
    width /= 4;
  }
}

// One step of reweighted least squares on sqrt(spread^2 + r^2), and the ladder.
void AddRobustStep(SpreadRule rule, double spread, const BlockVisit& visit) {
  auto r = AsVector(visit.vector_factors[0]).array();
  auto weights = AsVector(visit.matrix_factors[0]).array();
  r = (AsVector(visit.block.y) - AsVector(visit.eta)) / spread;
  weights = (1 + r.square()).sqrt().inverse();
  r *= weights;
  AddLadder(rule, spread, visit);
}

}  // namespace

Task<double> PoolSpread(Network& network, const Topic& topic, const RegressionObjective& objective,
                        View theta, const Means& means, SpreadRule rule, double near) {
  const PassPlan plan{.point = theta, .scalars = kRungs, .scale = 1 / means.weight};
  RowSums sums = PassOverRows(objective.design(), objective.coordinates(), plan,
                              [&](const BlockVisit& visit) { AddLadder(rule, near, visit); });
  co_await network.Sum(topic, sums.scalars);
  co_return SpreadFromLadder(rule, near, sums.scalars);
}

Task<std::optional<Vector>> SolvePooled(Network& network, const Topic& topic, RowSums& sums) {
  // A penalty may have let a singular design through.
  constexpr double kRidge = 1e-9;
  Totals totals(sums.scalars, sums.vectors[0]);
  totals.AddNarrow(sums.matrices[0], 1);
  co_await totals.Sum(network, topic);
  sums.matrices[0].diagonal().array() += kRidge;
  const std::optional<Cholesky> factor = Factor(sums.matrices[0]);
  if (!factor) co_return std::nullopt;
  co_return Vector(factor->solve(sums.vectors[0]));
}

size_t LongestFirstFit(const Design& design) {
  return Totals::MatrixLength(design.terms.size()) + design.terms.size() + kRungs;
}

FirstFit LeastSquares(const Gram& gram, const Means& means, const Coordinates& coordinates,
                      bool intercept) {
  FirstFit fit{coordinates.Gradient(gram.with_response)};
  // The difference cannot resolve less than the floor.
  const double variance = std::max(gram.response - fit.theta.squaredNorm(), 1e-14 * gram.response);
  fit.spread = std::max(std::sqrt(variance), 1e-12 * std::abs(means.working_response));
  if (fit.spread == 0) fit.spread = 1;
  if (intercept) fit.theta[0] += means.working_response;
  fit.constant =
      intercept ? Vector(Vector::Unit(fit.theta.size(), 0)) : coordinates.Gradient(means.terms);
  return fit;
}

Task<FirstFit> RobustFit(Network& network, const Design& design, const Coordinates& coordinates,
                         const Means& means, const FirstFit& least_squares, bool thorough) {
  const RobustRules rules = thorough ? kThorough : kRough;
  FirstFit fit = least_squares;
  double first_spread = 0;
  for (int round = 0; round < rules.most_rounds; ++round) {
    const double last = fit.spread;
    const PassPlan plan{fit.theta, {}, kRungs, 1, 1, 1 / means.weight};
    RowSums sums = PassOverRows(design, coordinates, plan, [&](const BlockVisit& visit) {
      AddRobustStep(rules.spread, last, visit);
    });
    const std::optional<Vector> step = co_await SolvePooled(network, kFirstFitTopic, sums);
    fit.spread = SpreadFromLadder(rules.spread, last, sums.scalars);
    if (round == 0) first_spread = fit.spread;
    if (!step) break;
    fit.theta += last * *step;
    if (fit.spread > rules.settled_spread * last && step->norm() < rules.settled_step)
      co_return fit;
    if (fit.spread < 1e-15 * least_squares.spread) break;
  }
  // Most rows lie exactly on the fit, such as a response that is nearly always 0.
  fit.spread = first_spread;
  co_return fit;
}

Task<std::optional<Vector>> ReweightedFit(Network& network, const Design& design,
                                          const Coordinates& coordinates, const Means& means,
                                          const Loss& loss) {
  const double scale = std::min(1.0, means.response);
  if (scale == 0) co_return std::nullopt;
  const double curvature = loss.TypicalCurvature(means.response, 1);
  const PassPlan plan{.vectors = 1, .matrices = 1, .scale = 1 / (means.weight * curvature)};
  RowSums sums = PassOverRows(design, coordinates, plan, [&](const BlockVisit& visit) {
    const View y = visit.block.y;
    const Slice information = visit.matrix_factors[0];
    BlockValues room, slopes;
    const Slice eta = Slice(room).first(y.size());
    for (size_t i = 0; i < y.size(); ++i) eta[i] = loss.likelihood()->StartingEta(y[i], scale);
    loss.likelihood()->Measure(y, eta, {}, {.information = information});
    loss.Evaluate(y, eta, {.slopes = slopes});
    for (size_t i = 0; i < y.size(); ++i)
      visit.vector_factors[0][i] = information[i] * (eta[i] - visit.block.Offset(i)) - slopes[i];
  });
  std::optional<Vector> theta = co_await SolvePooled(network, kFirstFitTopic, sums);
  co_return theta;
}

}  // namespace cofit
