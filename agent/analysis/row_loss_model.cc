// A model with one linear predictor and a loss for each row: a GLM, or a robust regression.
#include "agent/analysis/model.h"
#include "agent/family/losses.h"
#include "agent/family/robust.h"
#include "agent/linalg/kernels.h"
#include "agent/method/newton/newton.h"
#include "agent/model/inference/inference.h"
#include "agent/model/setup/first_fit.h"
#include "agent/model/setup/set_up.h"
#include "agent/privacy/share_watch.h"
#include "agent/solve/theta.h"
#include "agent/solve/widths.h"
#include "common/error.h"

namespace cofit {
namespace {

void DeclareCorner(const ModelSettings& model, const RobustLoss& loss, Declaration& declaration) {
  const bool threshold = loss.corner().rounding == Corner::Rounding::kParabola;
  if (threshold || (loss.corner().width == 0 && !loss.automatic())) {
    declaration.risks.push_back(
        {kKinkRows,
         fmt::format("SINGLE ROWS that lie at a bend of the {} loss or cross it, even through the "
                     "masks",
                     model.loss),
         fmt::format(
             "the {} loss has a {}, and even totals expose the rows that lie at it or cross "
             "it. Use {}smoothing = \"auto\"",
             model.loss, threshold ? "threshold" : "kink",
             threshold ? "loss = \"absolute\" with " : "")});
  }
}

// By the weights, by the squared residuals of the sandwich, or by a curvature that has the response
// in it. A robust loss bounds both, and a response of two levels is only counted.
bool WeighsProducts(const ModelSettings& model, const Loss& loss) {
  if (!model.weights.empty()) return true;
  if (loss.robust() != nullptr || loss.traits().takes_two_levels) return false;
  const std::array<double, 2> y = {1, 2}, eta = {1, 1};
  std::array<double, 2> curvatures;
  loss.Evaluate(y, eta, {.curvatures = curvatures});
  return model.errors == StandardErrors::kRobust || curvatures[0] != curvatures[1];
}

absl::Status AtBoundary(const Study& study) {
  return NoAnswer(
      "the fit lies {} the boundary of the {} link, where some rows' means reach the end of what "
      "the {} loss allows, so {}. Use {}the default link{}.",
      study.method.kind == MethodKind::kNewton ? "at" : "near", study.model.link, study.model.loss,
      study.method.kind == MethodKind::kNewton ? "no estimate exists inside it"
                                               : "this method cannot reach it",
      study.method.kind == MethodKind::kNewton ? "" : "newton, or ",
      MakeLoss(study.model)->traits().takes_two_levels
          ? "; for risk ratios, the poisson loss with errors = \"robust\" has no such boundary"
          : "");
}

class RowLossModel : public Model {
 public:
  explicit RowLossModel(const Study& study) : study_(study), loss_(MakeLoss(study.model)) {}

  Labels labels() const override {
    const Loss::Traits traits = loss_->traits();
    return {fmt::format("{} regression", traits.title), "term", std::string(traits.ratio)};
  }

  Parameters ParametersOf(const Design& design, std::span<const int> places) const override {
    Parameters parameters;
    parameters.AddTerms(design, places);
    return parameters;
  }

  void DescribeSums(Declaration& declaration) const override {
    declaration.loss = loss_.get();
    declaration.weighs_products = WeighsProducts(study_.model, *loss_);
  }

  void DeclareBefore(const Design& design, size_t parameters,
                     Declaration& declaration) const override {
    std::vector<Release>& releases = declaration.releases;
    const SetUpPlan plan(study_, *loss_);
    if (plan.robust_fit || plan.reweighted_fit) {
      releases.push_back(
          {{&kFirstFitTopic, LongestFirstFit(design)},
           "For a rough first fit",
           fmt::format("those cross-products reweighted{}",
                       plan.robust_fit ? ", and of measures of the residuals' spread" : "")});
    }
    if (plan.chooses_width) {
      releases.push_back({{&kWidthsTopic, LongestWidthsSum(parameters)},
                          "To choose the width of the loss",
                          "the objective, its slope and its curvature at one width after another, "
                          "and of how many rows lie near each of those fits"});
    }
    if (EstimatesTheta()) {
      releases.push_back(
          {{&kThetaTopic, LongestNewtonSum(parameters + 1)},
           "To estimate theta",
           "the variance of the counts, and the objective, its slope and its curvature in "
           "steps of newton, with the constraints of all sites mixed in"});
    }
    DeclareKernelCounts(declaration.rows, *loss_, releases);
    if (NullModelTakesRounds(*loss_) && (design.rows == 0 || !design.blocks[0].offset.empty())) {
      releases.push_back({{&kNullModelTopic, kLongestNullModel},
                          "For the null deviance of a model with an offset",
                          "the slope and the curvature of a fit with an intercept alone"});
    }
  }

  void DeclareAfter(size_t, Declaration& declaration) const override {
    if (loss_->robust() != nullptr) DeclareCorner(study_.model, *loss_->robust(), declaration);
  }

  Task<void> Prepare(Network& network, const SiteData& data, std::span<const int> places,
                     RowWatch* watch, Result& result) override {
    absl::StatusOr<RegressionSetUp> made = co_await SetUpRegression(
        network, study_, data.design, loss_, !data.constraints.empty(), places);
    if (!made.ok()) {
      result.verdict = made.status();
      result.ending = Ending::kCollinear;
      co_return;
    }
    set_up_ = *std::move(made);
    if (!set_up_.redundant.empty()) co_return;
    set_up_.objective->Watch(watch);
    if (set_up_.rough) {
      result.verdict = co_await ChooseWidths(network, set_up_);
      if (!result.verdict.ok()) result.ending = Ending::kDiverged;
    }
    if (EstimatesTheta()) co_await ChooseTheta(network, data, set_up_, result);
    if (const RobustLoss* robust = set_up_.objective->loss().robust();
        robust && result.verdict.ok()) {
      robust->NoteWidth(result.study.model);
      result.study.model.errors = StandardErrors::kRobust;
    }
  }

  SetUp& set_up() override { return set_up_; }
  const RowsObjective& objective() const override { return *set_up_.objective; }

  double SaturatedDeviance() const override {
    if (loss_->likelihood() == nullptr) return 0;
    BlockValues room, deviances, losses;
    room.fill(loss_->NullIntercept(loss_->NullMomentsOf(set_up_.means.response, 0)));
    double sum = 0;
    for (const RowBlock& block : set_up_.objective->design().blocks) {
      const View eta = View(room).first(block.rows);
      loss_->likelihood()->Measure(block.y, eta, {}, {.deviance = deviances});
      loss_->Evaluate(block.y, eta, {.values = losses});
      for (int i = 0; i < block.rows; ++i) sum += block.Weight(i) * (deviances[i] - 2 * losses[i]);
    }
    return sum;
  }

  Task<std::optional<Estimates>> Infer(Network& network, const LocalProblem& problem,
                                       const Solution& solution, bool with_errors,
                                       Result& result) const override {
    const RegressionObjective& objective = *set_up_.objective;
    const double null_intercept = co_await NullIntercept(network, objective, set_up_.means);
    FitSums sums(objective, set_up_.means, solution.agreed, null_intercept,
                 with_errors ? std::optional(result.study.model.errors) : std::nullopt);
    result.site.fit = sums.own_fit();
    Totals totals;
    sums.AddTo(totals);
    const std::optional<Conclusion> conclusion =
        co_await Conclude(network, problem, solution, totals, result);
    if (!conclusion) co_return std::nullopt;
    if (sums.AtBoundary()) {
      result.ending = Ending::kNoEstimate;
      result.verdict = AtBoundary(study_);
      co_return std::nullopt;
    }
    const bool free_fit = !conclusion->any_binding && set_up_.penalty.empty();
    const std::optional<double> theta_error = result.statistics.theta_error;
    result.statistics = sums.Statistics(free_fit);
    result.statistics.theta = result.study.model.theta;
    if (free_fit) result.statistics.theta_error = theta_error;
    if (EstimatesTheta() && result.statistics.aic) *result.statistics.aic += 2;
    Estimates estimates{conclusion->estimates};
    if (with_errors)
      estimates.errors =
          free_fit ? sums.Covariance() : EstimatedCovariance{.why_none = kConstraintBinds};
    co_return estimates;
  }

 private:
  bool EstimatesTheta() const {
    return LossTypeOf(study_.model).Takes("theta") && !study_.model.theta;
  }

  const Study& study_;
  const std::shared_ptr<const Loss> loss_;
  RegressionSetUp set_up_;
};

}  // namespace

std::unique_ptr<Model> MakeRowLossModel(const Study& study) {
  return std::make_unique<RowLossModel>(study);
}

}  // namespace cofit
