#include "agent/model/setup/regression.h"

#include <algorithm>
#include <utility>

#include "agent/model/row_pass.h"
#include "agent/model/setup/pilot.h"
#include "agent/model/setup/whitening.h"
#include "agent/network/totals.h"
#include "common/error.h"

namespace cofit {
namespace {

// Huber's threshold, in spreads, for 95% efficiency under normal errors.
constexpr double kHuberThreshold = 1.345;

// The bandwidth of a smoothed quantile, in spreads. It shrinks as the rows grow, and so does the
// bias that smoothing brings.
double AutomaticBandwidth(double rows, size_t terms) {
  return 0.55 * std::pow((static_cast<double>(terms) + std::log(rows)) / rows, 0.4);
}

absl::Status CheckLevels(const Design& design, const Means& means) {
  std::vector<std::string> absent;
  for (size_t k = 0; k < design.levels.size(); ++k) {
    const LevelCount& level = design.levels[k];
    if (means.sites_with_level[k] == 0)
      absent.push_back(Quoted(level.label) + " of " + level.column);
  }
  if (absent.empty()) return absl::OkStatus();
  return NoAnswer(
      "no site has a usable row with the level {}, so its effect cannot be estimated. "
      "Check its spelling, or remove it from `levels` in the study.",
      ListOf(absent));
}

Vector Deviations(const Gram& gram, const Means& means) {
  Vector deviations(means.terms.size());
  for (int j = 0; j < deviations.size(); ++j) {
    const double shift = means.terms[j] - gram.centre[j];
    deviations[j] = std::sqrt(std::max(0.0, gram.terms(j, j) - shift * shift));
  }
  return deviations;
}

// The pooled objective's penalty, times `share`.
Penalty MakePenalty(const ModelSettings& model, const Design& design, View deviations,
                    double share) {
  if (model.lambda == 0) return {};
  Penalty penalty{Vector(design.terms.size()), Vector(design.terms.size())};
  for (size_t j = design.intercept; j < design.terms.size(); ++j) {
    const double s = model.standardize ? deviations[j] : 1;
    penalty.lasso[j] = share * model.lambda * model.alpha * s;
    penalty.ridge[j] = share * model.lambda * (1 - model.alpha) * s * s;
  }
  return penalty;
}

double TypicalCurvature(const Loss& loss, const Means& means, double spread) {
  // The density of a normal residual at its middle.
  const double density = 0.4 / spread;
  const double y = means.response;
  if (loss.is_robust()) {
    const double across_kink = (loss.HighestSlope() - loss.LowestSlope()) * density;
    return loss.kind == LossKind::kHuber ? std::min(1.0, across_kink) : across_kink;
  }
  if (loss.kind == LossKind::kLogistic) return std::clamp(3 * y * (1 - y), 1e-6, 0.25);
  return loss.kind == LossKind::kPoisson && y > 0 ? y : 1;
}

absl::StatusOr<Coordinates> WhitenWithPenalty(const Gram& gram, const Design& design,
                                              const Penalty& penalty, double curvature) {
  Vector ridge(design.terms.size());
  std::vector<bool> penalised(ridge.size());
  for (size_t j = 0; j < penalty.ridge.size(); ++j) {
    ridge[j] = penalty.ridge[j] / curvature;
    penalised[j] = penalty.ridge[j] > 0 || penalty.lasso[j] > 0;
  }
  return Whiten(gram, ridge, penalised, design.terms);
}

// The least-squares fit of the working response, which whitening has all but solved.
Pilot LeastSquares(const Gram& gram, const Means& means, const Coordinates& coordinates,
                   bool intercept) {
  Pilot fit{coordinates.Gradient(gram.with_response)};
  // The difference cannot resolve less than the floor.
  const double variance =
      std::max(gram.response - Dot(fit.theta, fit.theta), 1e-14 * gram.response);
  fit.spread = std::max(std::sqrt(variance), 1e-12 * std::abs(means.working_response));
  if (fit.spread == 0) fit.spread = 1;
  if (intercept) fit.theta[0] += means.working_response;
  return fit;
}

// The first step of R's glm: weighted least squares about means just above the counts.
Task<Vector> RoughPoissonFit(Network& network, const Design& design, const Coordinates& coordinates,
                             const Means& means, const Vector& otherwise) {
  const double lift = 0.1 * std::min(1.0, means.response);
  if (lift == 0) co_return otherwise;
  const PassPlan plan{.vectors = 1, .matrices = 1, .scale = 1 / (means.weight * means.response)};
  RowSums sums = PassOverRows(design, coordinates, plan, [&](const BlockVisit& visit) {
    for (int i = 0; i < visit.block.rows; ++i) {
      const double mean = visit.matrix_factors[0][i] = visit.block.y[i] + lift;
      visit.vector_factors[0][i] = mean * (std::log(mean) - visit.block.Offset(i)) - lift;
    }
  });
  Totals totals(sums.vectors[0], sums.matrices[0]);
  co_await totals.Sum(network, Content::kSetUp);
  for (int j = 0; j < coordinates.size(); ++j) sums.matrices[0](j, j) += 1e-9;
  const std::optional<Matrix> root = Cholesky(sums.matrices[0]);
  if (!root) co_return otherwise;
  SolveCholesky(*root, sums.vectors[0]);
  co_return sums.vectors[0];
}

}  // namespace

Task<absl::StatusOr<RegressionSetUp>> SetUpRegression(Network& network, const Study& study,
                                                      const Design& design, bool constrained) {
  const ModelSettings& model = study.model;
  const bool exact = study.method.kind == MethodKind::kNewton;
  const bool precondition = exact || study.method.precondition;
  Loss loss{model.loss, model.quantile, model.huber_delta.value_or(model.smoothing.value_or(0))};
  const bool needs_width =
      model.auto_smoothing || (loss.kind == LossKind::kHuber && !model.huber_delta);

  RegressionSetUp set_up;
  set_up.means = co_await PoolMeans(network, design, loss, constrained);
  const Means& means = set_up.means;
  if (const absl::Status levels = CheckLevels(design, means); !levels.ok()) co_return levels;
  Coordinates coordinates{Vector(design.terms.size())};
  set_up.start.resize(design.terms.size());
  Vector deviations;
  // A site's policy judges a given bandwidth by the automatic one.
  if (precondition || needs_width || model.smoothing || !study.method.step ||
      study.method.tolerance) {
    const Gram gram = co_await PoolGram(network, design, loss, means);
    deviations = Deviations(gram, means);
    const double rough_spread = gram.response > 0 ? std::sqrt(gram.response) : 1;
    const absl::StatusOr<Coordinates> whitened = WhitenWithPenalty(
        gram, design, MakePenalty(model, design, deviations, 1),
        loss.kind == LossKind::kHuber ? 1 : TypicalCurvature(loss, means, rough_spread));
    if (!whitened.ok() && (precondition || needs_width)) co_return whitened.status();

    Pilot pilot{{}, rough_spread};
    if (whitened.ok()) pilot = LeastSquares(gram, means, *whitened, design.intercept);
    if (whitened.ok() && loss.is_robust()) {
      const Pilot least_squares = pilot;
      pilot = co_await RobustPilot(network, design, *whitened, means.weight, least_squares);
    }
    if (loss.has_identity_link())
      set_up.spread = loss.is_robust() ? pilot.spread : std::max(pilot.spread, 1e-3 * rough_spread);
    set_up.automatic_bandwidth =
        set_up.spread * AutomaticBandwidth(means.rows, design.terms.size());
    if (needs_width) {
      loss.width =
          loss.is_quantile() ? set_up.automatic_bandwidth : set_up.spread * kHuberThreshold;
    }
    set_up.curvature = TypicalCurvature(loss, means, set_up.spread);
    if (precondition) {
      coordinates = *whitened;
      if (design.intercept) set_up.start[0] = means.null_intercept;
      // A bounded subgradient would take too long to cross many spreads.
      if (loss.is_robust()) set_up.start = pilot.theta;
      set_up.rough_fit = pilot.theta;
      if (loss.kind == LossKind::kLogistic && design.intercept)
        set_up.rough_fit[0] = set_up.start[0];
      if (loss.kind == LossKind::kPoisson && exact) {
        set_up.rough_fit =
            co_await RoughPoissonFit(network, design, coordinates, means, set_up.start);
      }
    }
  } else if (model.lambda > 0 && model.standardize) {
    deviations = co_await PoolDeviations(network, design, means);
  }

  const double m = network.members();
  const double row_scale = precondition ? m / means.weight : 1;
  const Penalty penalty = MakePenalty(model, design, deviations, row_scale * means.weight / m);
  set_up.cost = std::make_unique<RegressionCost>(design, coordinates, loss, row_scale, penalty);
  set_up.cost_scale = 1 / (row_scale * means.weight);
  co_return std::move(set_up);
}

}  // namespace cofit
