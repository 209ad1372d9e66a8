#include "agent/model/setup/set_up.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "agent/family/robust.h"
#include "agent/model/parameters.h"
#include "agent/model/setup/first_fit.h"
#include "common/error.h"

namespace cofit {
namespace {

// Of a fence. The loss curves steeply near the end of a link's range, and an iterative method that
// strays there would be thrown far off.
constexpr double kExactMargin = 1e-5, kIterativeMargin = 0.05;

// What the Gram matrix tells of the pooled rows.
struct PooledScales {
  Vector deviations;
  std::optional<Coordinates> whitened;  // Absent if terms are collinear.
  std::optional<double> response_deviation = {};
  std::vector<int> redundant = {};
  Vector constant = {};  // As in FirstFit.
  Vector first_fit;      // In those coordinates.
  double spread = 1;
};

bool HasFirstFit(const Loss& loss, Likelihood::FirstFit kind) {
  return loss.likelihood() != nullptr && loss.likelihood()->likelihood_traits().first_fit == kind;
}

// The pooled objective's penalty, times `share`.
Penalty MakePenalty(const ModelSettings& model, const Design& design, const Vector& deviations,
                    const Coordinates& coordinates, double share) {
  Parameters terms;
  terms.AddTerms(design, design.places);
  return ElasticNet(coordinates, PenaltyFactors(model, terms.slope_of, deviations),
                    share * model.lambda, model.alpha);
}

// The eta of the mean response.
double MiddleEta(const Loss& loss, const Means& means) {
  return loss.NullIntercept(loss.NullMomentsOf(means.response, 0));
}

Task<absl::StatusOr<PooledScales>> PoolScales(Network& network, const Study& study,
                                              const SetUpPlan& plan, const Design& design,
                                              const Loss& loss, const Means& means,
                                              std::span<const int> places) {
  const EtaGuess guess = GuessOf(loss);
  const Gram gram = co_await PoolGram(network, design, guess, means);
  PooledScales scales{Deviations(gram, means)};
  if (plan.precondition || study.model.drop_aliased)
    scales.redundant = RedundantTerms(study.model, design, places, gram);
  if (!scales.redundant.empty()) co_return scales;
  if (loss.traits().of_residual && design.intercept && design.blocks[0].offset.empty())
    scales.response_deviation = std::sqrt(gram.response);
  const double rough_spread = gram.response > 0 ? std::sqrt(gram.response) : 1;
  const double curvature = loss.robust() != nullptr
                               ? loss.robust()->CurvatureBeforeFit(rough_spread)
                               : loss.TypicalCurvature(means.response, rough_spread);
  absl::StatusOr<Coordinates> whitened =
      WhitenTerms(study.model, design, gram, scales.deviations, curvature);
  if (!whitened.ok() && (plan.precondition || plan.chooses_width)) co_return whitened.status();

  FirstFit fit{.spread = rough_spread};
  if (whitened.ok()) {
    scales.whitened = *std::move(whitened);
    const FirstFit least_squares = LeastSquares(gram, means, *scales.whitened, design.intercept);
    fit = least_squares;
    scales.constant = fit.constant;
    if (plan.robust_fit)
      fit = co_await RobustFit(network, design, *scales.whitened, means, least_squares,
                               plan.exact || plan.chooses_width);
  }
  scales.first_fit = std::move(fit.theta);
  if (loss.traits().of_residual)
    scales.spread = plan.robust_fit ? fit.spread : std::max(fit.spread, 1e-3 * rough_spread);
  if (const Interval etas = loss.traits().etas; etas.bounded()) {
    const double middle = MiddleEta(loss, means);
    scales.spread = std::min(middle - etas.low, etas.high - middle);
  }
  co_return scales;
}

Task<void> ChooseStarts(Network& network, const SetUpPlan& plan, const Design& design,
                        const Loss& loss, const PooledScales& scales, RegressionSetUp& set_up) {
  if (design.intercept) set_up.start[0] = set_up.means.null_intercept;
  // A bounded subgradient would take too long to cross many spreads.
  if (plan.robust_fit) set_up.start = scales.first_fit;
  set_up.first_fit = scales.first_fit;
  if (design.intercept && HasFirstFit(loss, Likelihood::FirstFit::kSlopesOnly))
    set_up.first_fit[0] = set_up.start[0];
  if (HasFirstFit(loss, Likelihood::FirstFit::kNullModel)) {
    // The working response is minus the offset, so that fit takes out what it can of the offsets.
    set_up.first_fit += MiddleEta(loss, set_up.means) * scales.constant;
    set_up.start = set_up.first_fit;
  }
  if (!plan.reweighted_fit) co_return;
  const std::optional<Vector> fit =
      co_await ReweightedFit(network, design, *scales.whitened, set_up.means, loss);
  set_up.first_fit = fit.value_or(set_up.start);
}

}  // namespace

SetUpPlan::SetUpPlan(const Study& study, const Loss& loss) {
  const MethodSettings& method = study.method;
  exact = method.kind == MethodKind::kNewton;
  precondition = exact || method.precondition;
  chooses_width = loss.robust() != nullptr && loss.robust()->automatic();
  gram = precondition || chooses_width || study.model.drop_aliased ||
         loss.traits().etas.bounded() || !method.step || method.tolerance;
  robust_fit = gram && loss.robust() != nullptr;
  reweighted_fit = exact && HasFirstFit(loss, Likelihood::FirstFit::kReweighted);
}

Task<absl::StatusOr<RegressionSetUp>> SetUpRegression(Network& network, const Study& study,
                                                      const Design& design,
                                                      std::shared_ptr<const Loss> loss,
                                                      bool constrained,
                                                      std::span<const int> places) {
  const ModelSettings& model = study.model;
  const SetUpPlan plan(study, *loss);
  RegressionSetUp set_up;
  const EtaGuess guess = GuessOf(*loss);
  set_up.means = co_await PoolMeans(network, design, guess, loss.get(), constrained);
  const Means& means = set_up.means;
  if (const absl::Status levels = CheckLevels(model, design, means); !levels.ok()) co_return levels;

  absl::StatusOr<PooledScales> scales = PooledScales();
  if (plan.gram) {
    scales = co_await PoolScales(network, study, plan, design, *loss, means, places);
    if (!scales.ok()) co_return scales.status();
    set_up.redundant = scales->redundant;
    if (!set_up.redundant.empty()) co_return std::move(set_up);
  } else if (model.lambda > 0 && model.standardize) {
    scales->deviations = co_await PoolDeviations(network, design, means);
  }
  set_up.spread = scales->spread;
  set_up.deviations = scales->deviations;
  set_up.response_deviation = scales->response_deviation;

  if (plan.chooses_width) {
    set_up.rough = {*scales->whitened, scales->first_fit};
    if (model.lambda > 0)
      set_up.rough->penalty = MakePenalty(model, design, scales->deviations, *scales->whitened, 1);
    // A start for Huber's threshold, which sets the slopes of that loss too.
    loss = loss->robust()->WithWidth(set_up.spread);
  }

  set_up.start.setZero(design.terms.size());
  if (plan.precondition) co_await ChooseStarts(network, plan, design, *loss, *scales, set_up);

  const Coordinates coordinates =
      plan.precondition ? *scales->whitened : Coordinates::Raw(design.layout.terms());
  const double m = network.members();
  const double row_scale = plan.precondition ? m / means.weight : 1;
  if (model.lambda > 0) {
    set_up.penalty =
        MakePenalty(model, design, scales->deviations, coordinates, row_scale * means.weight / m);
  }
  const double curvature = plan.gram ? loss->TypicalCurvature(means.response, set_up.spread) : 1;
  const Fence fence(loss->traits().etas, MiddleEta(*loss, means),
                    plan.exact ? kExactMargin : kIterativeMargin, curvature);
  set_up.objective = std::make_unique<RegressionObjective>(design, coordinates, std::move(loss),
                                                           row_scale, curvature);
  set_up.objective->SetFence(fence);
  set_up.cost_scale = 1 / (row_scale * means.weight);
  co_return std::move(set_up);
}

}  // namespace cofit
