#include "agent/setup/regression.h"

#include <algorithm>
#include <utility>

#include "agent/setup/pilot.h"
#include "agent/setup/whitening.h"

namespace cofit {
namespace {

// Huber's threshold, in spreads, for 95% efficiency under normal errors.
constexpr double kHuberThreshold = 1.345;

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

}  // namespace

Task<absl::StatusOr<RegressionSetUp>> SetUpRegression(Network& network, const Study& study,
                                                      const Design& design, bool constrained) {
  const ModelSettings& model = study.model;
  const bool precondition = study.method.precondition;
  Loss loss{model.loss, model.quantile, model.huber_delta.value_or(0)};
  const bool needs_width = loss.kind == LossKind::kHuber && !model.huber_delta;

  RegressionSetUp set_up;
  set_up.means = co_await PoolMeans(network, design, loss, constrained);
  const Means& means = set_up.means;
  const Coordinates raw(Vector(design.terms.size()));
  Coordinates coordinates = raw;
  set_up.start.resize(design.terms.size());
  Vector deviations;
  if (precondition || needs_width || !study.method.step) {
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
    if (loss.has_identity_link()) set_up.spread = pilot.spread;
    if (needs_width) loss.width = kHuberThreshold * set_up.spread;
    set_up.curvature = TypicalCurvature(loss, means, set_up.spread);
    if (precondition) {
      coordinates = *whitened;
      if (design.intercept) set_up.start[0] = means.null_intercept;
      // A bounded subgradient would take too long to cross many spreads.
      if (loss.is_robust()) set_up.start = pilot.theta;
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
