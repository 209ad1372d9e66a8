// One model of the pooled rows, from a formula and a loss.
#include <algorithm>
#include <array>

#include "agent/analysis/analysis.h"
#include "agent/analysis/method_releases.h"
#include "agent/design/read.h"
#include "agent/family/losses.h"
#include "agent/family/robust.h"
#include "agent/model/inference/inference.h"
#include "agent/model/setup/first_fit.h"
#include "agent/model/setup/set_up.h"
#include "agent/model/setup/term_order.h"
#include "agent/privacy/share_watch.h"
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
  const std::array<double, 2> y = {1, 2}, eta = {0, 0};
  std::array<double, 2> curvatures;
  loss.Evaluate(y, eta, {.curvatures = curvatures});
  return model.errors == StandardErrors::kRobust || curvatures[0] != curvatures[1];
}

void WarnOfBias(const CoefficientTests& tested, Result& result) {
  std::vector<std::string> terms;
  for (size_t j = 0; j < tested.biases.size(); ++j) {
    if (tested.biases[j] > 1) terms.push_back(result.coefficients[j].term);
  }
  if (terms.empty()) return;
  result.warnings.push_back(fmt::format(
      "smoothing = {:g} biases the fit by more than a standard error, in {}: the bandwidth is too "
      "wide for some or all rows. Use smoothing = \"auto\", or a smaller bandwidth.",
      *result.study.model.smoothing, ListOf(terms)));
}

// What can be known beforehand of why standard errors would mislead; empty if they would not.
std::string WhyNoErrors(const RegressionSetUp& set_up, const Result& result) {
  if (result.study.method.kind != MethodKind::kNewton)
    return "this method only approaches the pooled fit; the method newton gives them";
  if (result.ending != Ending::kConverged) return "the method did not converge";
  if (!set_up.penalty.empty())
    return "a penalty biases the estimates on purpose, so the usual ones would mislead";
  if (const auto rows = set_up.objective->corners(); rows && rows->corner.width == 0)
    return "an unsmoothed loss has no curvature to base them on; set smoothing = \"auto\"";
  return "";
}

// Writes down what the set-up chose from the data.
void NoteChoices(const RegressionSetUp& set_up, Result& result) {
  result.rows = static_cast<int64_t>(set_up.means.rows);
  if (const RobustLoss* robust = set_up.objective->loss().robust()) {
    robust->NoteWidth(result.study.model);
    result.study.model.errors = StandardErrors::kRobust;
  }
}

ProblemScales ScalesOf(const RegressionSetUp& set_up) {
  return {.length = set_up.spread,
          .curvature = set_up.objective->curvature(),
          .constrained = set_up.means.constrained_sites > 0,
          .start = set_up.start,
          .first_fit = set_up.first_fit,
          .cost_scale = set_up.cost_scale};
}

// Concludes, with the measures of fit and the standard errors.
Task<void> Infer(Network& network, const RegressionSetUp& set_up, const LocalProblem& problem,
                 const Solution& solution, Result& result) {
  const double null_intercept = co_await NullIntercept(network, *set_up.objective, set_up.means);
  result.no_inference = WhyNoErrors(set_up, result);
  FitSums sums(
      *set_up.objective, set_up.means, solution.agreed, null_intercept,
      result.no_inference.empty() ? std::optional(result.study.model.errors) : std::nullopt);
  result.site.fit = sums.own_fit();
  Totals totals;
  sums.AddTo(totals);
  const std::optional<Conclusion> conclusion =
      co_await Conclude(network, problem, solution, totals, result);
  if (!conclusion) co_return;

  result.statistics = sums.Statistics(!conclusion->any_binding && set_up.penalty.empty());
  if (!result.no_inference.empty()) co_return;
  if (conclusion->any_binding) {
    result.no_inference =
        "a constraint binds, so the estimates are not normally distributed about the truth";
    co_return;
  }
  const CoefficientTests tested = sums.Test(conclusion->estimates);
  result.no_inference = tested.why_none;
  result.t_statistics = tested.t_statistics;
  WarnOfBias(tested, result);
  for (size_t j = 0; j < tested.tests.size(); ++j)
    result.coefficients[j].inference = tested.tests[j];
}

class Regression : public Analysis {
 public:
  explicit Regression(const Study& study) : study_(study), loss_(MakeLoss(study.model)) {}

  Labels labels() const override {
    const Loss::Traits traits = loss_->traits();
    return {fmt::format("{} regression", traits.title), "term", std::string(traits.ratio)};
  }

  absl::Status Load(const Site& site, const LoadOptions& options, SiteData& data) const override {
    if (options.make) {
      return BadInput(
          "this program brings its own cost, so the study needs `variables` in place of a "
          "formula.");
    }
    if (site.objective) {
      return BadInput(
          "{}: [objective] is for a general problem, but the study has a formula. Remove it.",
          site.objective->where);
    }
    if (site.table.path.empty()) {
      return BadInput(
          "{}: the study is a regression, so the site needs a table. Add data = \"FILE\".",
          site.path);
    }
    ASSIGN_OR_RETURN(data.design, ReadDesign(study_.model, site.table, options.storage,
                                             options.for_ledger && !site.ledger.empty()));
    data.terms = data.design.terms;
    return absl::OkStatus();
  }

  Declaration Declare(const SiteData& data, bool complete) const override {
    const Design& design = data.design;
    const bool loaded = design.rows > 0;
    Declaration declaration{loaded ? design.columns : NamedColumns(study_.model),
                            loaded ? &design : nullptr, loss_.get()};
    declaration.weighs_products = WeighsProducts(study_.model, *loss_);
    DeclareCounts(declaration);
    DeclareSetUp(design, declaration.releases);
    DeclareKernelCounts(declaration.rows, *loss_, declaration.releases);
    if (NullModelTakesRounds(*loss_) && (!loaded || !design.blocks[0].offset.empty())) {
      declaration.releases.push_back(
          {{&kNullModelTopic, kLongestNullModel},
           "For the null deviance of a model with an offset",
           "the slope and the curvature of a fit with an intercept alone"});
    }
    DeclareSolving({study_.method, design.terms.size(), complete, /*knows_scales=*/true,
                    FitSums::Longest(design.terms.size()),
                    "measures of fit, the sums behind standard errors, "},
                   declaration);
    if (study_.method.kind == MethodKind::kNewton && !loss_->traits().identity_link) {
      declaration.releases.push_back({{&kSeparationTopic, 1},
                                      "If a site withholds its share, or cannot send it",
                                      "how many sites' own rows are free of separation"});
    }
    if (loss_->robust() != nullptr) DeclareCorner(study_.model, *loss_->robust(), declaration);
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, Result& result) const override {
    const SiteData& data = run.data;
    const absl::StatusOr<std::vector<int>> places = co_await AgreeOnTerms(run.network, data.design);
    if (!places.ok()) co_return places.status();

    const Declaration counted{.rows = &data.design,
                              .weighs_products = WeighsProducts(study_.model, *loss_)};
    const absl::StatusOr<JointPolicy> joint = co_await PoolCounts(run.network, counted, run.guard);
    if (!joint.ok()) co_return joint.status();
    if (const absl::Status noted = run.guard.WillRelease(); !noted.ok()) co_return noted;
    ShareWatch watch(run.network, data.design, *loss_, run.guard, *joint);

    absl::StatusOr<RegressionSetUp> set_up = co_await SetUpRegression(
        run.network, study_, data.design, loss_, !data.constraints.empty());
    if (!set_up.ok()) {
      result.ending = Ending::kCollinear;
      result.verdict = set_up.status();
      co_return absl::OkStatus();
    }
    set_up->objective->Watch(watch.IfNeeded());
    if (set_up->rough) {
      result.verdict = co_await ChooseWidths(run.network, *set_up);
      if (!result.verdict.ok()) {
        result.ending = Ending::kDiverged;
        co_return absl::OkStatus();
      }
    }
    NoteChoices(*set_up, result);

    const LocalProblem problem(data, *set_up->objective, set_up->penalty,
                               set_up->objective->coordinates(), ScalesOf(*set_up));
    const absl::StatusOr<std::optional<Solution>> solution =
        co_await Solve(run.network, problem, run.observer, result);
    if (!solution.ok() || !*solution) co_return solution.status();
    co_await Infer(run.network, *set_up, problem, **solution, result);

    const std::vector<Coefficient> sorted = result.coefficients;
    for (size_t j = 0; j < sorted.size(); ++j) result.coefficients[(*places)[j]] = sorted[j];
    co_return absl::OkStatus();
  }

 private:
  void DeclareSetUp(const Design& design, std::vector<Release>& releases) const {
    if (design.terms_from_table) {
      releases.push_back({{&kTermOrderTopic, std::max<size_t>(2, design.terms.size())},
                          "For the \".\" in the formula",
                          "a hash of the terms' names, and the first member's order of them"});
    }
    releases.push_back({{&kMomentsTopic, LongestMoments(design)},
                        "At the start",
                        "the number of rows, how many sites have each level or any constraint, and "
                        "sums and cross-products of the terms and the response"});
    const SetUpPlan plan(study_, *loss_);
    if (!plan.robust_fit && !plan.reweighted_fit) return;
    releases.push_back(
        {{&kFirstFitTopic, LongestFirstFit(design)},
         "For a rough first fit",
         fmt::format("those cross-products reweighted{}",
                     plan.robust_fit ? ", and of measures of the residuals' spread" : "")});
    if (!plan.chooses_width) return;
    releases.push_back({{&kWidthsTopic, LongestWidthsSum(design.terms.size())},
                        "To choose the width of the loss",
                        "the objective, its slope and its curvature at one width after another, "
                        "and of how many rows lie near each of those fits"});
  }

  const Study& study_;
  const std::shared_ptr<const Loss> loss_;
};

}  // namespace

std::unique_ptr<Analysis> MakeRegression(const Study& study) {
  return std::make_unique<Regression>(study);
}

}  // namespace cofit
