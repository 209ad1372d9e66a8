// One model of the pooled rows, from a formula and a loss.
#include "agent/analysis/analysis.h"
#include "agent/analysis/coefficients.h"
#include "agent/analysis/drift.h"
#include "agent/analysis/method_releases.h"
#include "agent/analysis/revisions.h"
#include "agent/analysis/validation.h"
#include "agent/design/read.h"
#include "agent/design/select.h"
#include "agent/family/losses.h"
#include "agent/model/inference/inference.h"
#include "agent/model/setup/bases.h"
#include "agent/model/setup/term_order.h"
#include "agent/privacy/policy.h"
#include "agent/privacy/share_watch.h"
#include "agent/solve/cross_validation.h"
#include "common/error.h"

namespace cofit {
namespace {

std::unique_ptr<Model> MakeModel(const Study& study) {
  std::unique_ptr<Model> joint = MakeJointModel(study);
  return joint ? std::move(joint) : MakeRowLossModel(study);
}

// What can be known beforehand of why standard errors would mislead; empty if they would not.
std::string WhyNoErrors(const LocalProblem& problem, const Result& result) {
  if (result.study.method.kind != MethodKind::kNewton)
    return "this method only approaches the pooled fit; the method newton gives them";
  if (result.ending != Ending::kConverged) return "the method did not converge";
  if (!problem.penalty.empty())
    return "a penalty biases the estimates on purpose, so the usual ones would mislead";
  if (const auto rows = problem.objective.corners(); rows && rows->corner.width == 0)
    return "an unsmoothed loss has no curvature to base them on; set smoothing = \"auto\"";
  return "";
}

// One member's run, once its policy has allowed the first sum of the rows' values.
class RegressionRun {
 public:
  RegressionRun(const Study& study, RunContext run, std::vector<int> places, RowWatch* watch,
                Result& result)
      : run_(run),
        model_(MakeModel(study)),
        places_(std::move(places)),
        watch_(watch),
        result_(result) {}

  // With `folds`, the model is validated in place of being fitted.
  Task<absl::Status> Run(const CrossValidationSettings* folds) {
    const absl::Status prepared = co_await Prepare();
    if (!prepared.ok() || !result_.verdict.ok()) co_return prepared;
    SetUp& set_up = model_->set_up();
    const RowsObjective& objective = model_->objective();
    result_.rows = std::llround(set_up.means.rows);
    result_.site.warnings = DriftWarnings(data().design, set_up);
    if (result_.study.model.cross_validation) {
      co_await CrossValidate(run_.network, data(), objective, model_->SaturatedDeviance(), set_up,
                             result_);
      if (!result_.verdict.ok()) co_return absl::OkStatus();
    }

    if (folds != nullptr) {
      const std::shared_ptr<const Loss> loss = MakeLoss(result_.study.model);
      const ValidationRun validation{
          run_.network, data(),
          objective,    set_up,
          *loss,        *folds,
          watch_,       std::max<int64_t>(1, run_.guard.policy().min_level_rows)};
      co_await Validate(validation, result_);
      co_return absl::OkStatus();
    }

    LocalProblem problem(data(), objective, set_up.penalty, objective.coordinates(),
                         ProblemScales{.length = set_up.spread,
                                       .curvature = objective.curvature(),
                                       .constrained = set_up.means.constrained_sites > 0,
                                       .start = set_up.start,
                                       .first_fit = set_up.first_fit,
                                       .cost_scale = set_up.cost_scale});
    if (result_.study.method.kind != MethodKind::kNewton) model_->AddDomain(problem);
    const absl::StatusOr<std::optional<Solution>> solution =
        co_await Solve(run_.network, problem, run_.observer, result_);
    if (!solution.ok() || !*solution) co_return solution.status();

    result_.no_inference = WhyNoErrors(problem, result_);
    const std::optional<Estimates> estimates = co_await model_->Infer(
        run_.network, problem, **solution, result_.no_inference.empty(), result_);
    if (!estimates) co_return absl::OkStatus();
    const Design& whole = run_.data.design;
    NoteCoefficients(whole, model_->ParametersOf(whole, places_), data().terms, *estimates,
                     result_);
    WarnOfWeights(set_up.means, result_);
    co_return absl::OkStatus();
  }

 private:
  const SiteData& data() const { return revised_ ? *revised_ : run_.data; }

  absl::Status Revise(absl::StatusOr<std::optional<Design>> design) {
    if (!design.ok() || !*design) return design.status();
    ASSIGN_OR_RETURN(revised_, Revised(data(), **std::move(design), *model_));
    return absl::OkStatus();
  }

  // The policy has seen only stand-ins for the columns of poly() and scale().
  absl::Status JudgeFinalColumns() const {
    const Declaration rows{.rows = &data().design,
                           .loss = run_.declaration.loss,
                           .weighs_products = run_.declaration.weighs_products};
    Decisions decisions = JudgeRows(run_.guard.policy(), rows,
                                    run_.guard.enforces() ? Effort::kThorough : Effort::kBrief);
    std::erase_if(decisions, [](const Decision& decision) { return !decision.refuses(); });
    return decisions.empty() ? absl::OkStatus() : run_.guard.Review("bases", decisions);
  }

  Task<absl::Status> Prepare() {
    absl::StatusOr<std::optional<Design>> design =
        co_await AgreeOnEvents(run_.network, data().design);
    if (const absl::Status revised = Revise(std::move(design)); !revised.ok()) co_return revised;
    design = co_await PoolBases(run_.network, data().design, result_.study.model);
    if (const absl::Status revised = Revise(std::move(design)); !revised.ok()) co_return revised;
    if (run_.data.design.pending_bases != nullptr) {
      if (const absl::Status allowed = JudgeFinalColumns(); !allowed.ok()) co_return allowed;
    }
    std::vector<int> places = places_;
    while (true) {
      co_await model_->Prepare(run_.network, data(), places, watch_, result_);
      const std::vector<int>& redundant = model_->set_up().redundant;
      if (redundant.empty() || !result_.verdict.ok()) co_return absl::OkStatus();
      std::vector<int> kept;
      for (int j = 0; j < places.size(); ++j) {
        if (std::ranges::count(redundant, j) > 0) continue;
        places[kept.size()] = places[j];
        kept.push_back(j);
      }
      places.resize(kept.size());
      if (!kept.empty()) {
        const absl::Status revised = Revise(std::optional(SelectTerms(data().design, kept)));
        if (!revised.ok()) co_return revised;
      }
      if (kept.empty() || data().terms.empty()) {
        result_.ending = Ending::kCollinear;
        result_.verdict =
            NoAnswer("collinear terms: every term is constant, so nothing is left to fit.");
        co_return absl::OkStatus();
      }
    }
  }

  RunContext run_;
  std::optional<SiteData> revised_;
  const std::unique_ptr<Model> model_;
  const std::vector<int> places_;  // Of the terms, as the members have agreed them.
  RowWatch* watch_;
  Result& result_;
};

class Regression : public Analysis {
 public:
  Regression(const Study& study, const CrossValidationSettings* folds)
      : study_(study), folds_(folds), model_(MakeModel(study)) {}

  Labels labels() const override { return model_->labels(); }

  absl::Status Load(const Site& site, const LoadOptions& options, SiteData& data) const override {
    RETURN_IF_ERROR(CheckTableSite(site, options));
    RETURN_IF_ERROR(CheckCombination(study_, !study_.model.constraints.empty()));
    if (options.design != nullptr) {
      data.design = std::move(*options.design);
    } else {
      ASSIGN_OR_RETURN(data.design,
                       ReadDesign(study_.model, site.table,
                                  {.storage = options.storage,
                                   .sketch = options.for_ledger && !site.ledger.empty(),
                                   .may_be_empty = options.no_rows}));
    }
    const auto& choosing = study_.model.cross_validation;
    if (const auto* folds = choosing ? &*choosing : folds_;
        folds != nullptr && folds->fold_column.empty())
      DealFolds(data.design, static_cast<int>(folds->folds));
    if (data.design.rows > 0) model_->Arrange(data.design);
    Parameters parameters = model_->ParametersOf(data.design, data.design.places);
    if (parameters.names.size() > kMaxTerms + 1) {
      return BadInput("{}: the model has more than {} parameters. Use fewer terms or classes.",
                      study_.model.formula.where, kMaxTerms);
    }
    data.terms = std::move(parameters.names);
    data.places = std::move(parameters.places);
    data.slope_of = std::move(parameters.slope_of);
    return absl::OkStatus();
  }

  absl::Status Restate(Constraints& constraints, Vector& start) const override {
    RETURN_IF_ERROR(CheckCombination(study_, !constraints.empty()));
    return model_->Restate(constraints, start);
  }

  Declaration Declare(const SiteData& data, bool complete) const override {
    const Design& design = data.design;
    const size_t parameters = data.terms.size();
    const bool loaded = design.rows > 0;
    Declaration declaration{loaded ? design.columns : NamedColumns(study_.model),
                            loaded ? &design : nullptr};
    model_->DescribeSums(declaration);
    DeclareCounts(declaration);
    DeclareMoments(design, declaration.releases);
    model_->DeclareBefore(design, parameters, declaration);
    if (const auto& settings = study_.model.cross_validation) {
      declaration.releases.push_back(
          {{&kFoldsTopic, LongestFoldsSum(*settings, design.terms.size(), parameters)},
           "To choose lambda",
           "the objective, its slope and its curvature without each fold in turn, at one lambda "
           "after "
           "another. Their differences are the sums of each fold by itself"});
    }
    if (folds_ != nullptr) {
      DeclareValidation(*folds_, parameters, declaration);
      return declaration;
    }
    DeclareSolving(
        {study_.method, parameters, complete, /*knows_scales=*/true, FitSums::Longest(parameters),
         "measures of fit, the sums behind standard errors, "},
        declaration);
    if (study_.method.kind == MethodKind::kNewton &&
        (declaration.loss == nullptr || !declaration.loss->traits().of_residual)) {
      declaration.releases.push_back({{&kSeparationTopic, 1},
                                      "If a site withholds its share, or cannot send it",
                                      "how many sites' own rows are free of separation"});
    }
    model_->DeclareAfter(parameters, declaration);
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, Result& result) const override {
    const absl::StatusOr<std::vector<int>> places =
        co_await AgreeOnTerms(run.network, run.data.design);
    if (!places.ok()) co_return places.status();
    const absl::StatusOr<JointPolicy> joint =
        co_await PoolCounts(run.network, run.declaration, run.guard);
    if (!joint.ok()) co_return joint.status();
    if (const absl::Status noted = run.guard.WillRelease(); !noted.ok()) co_return noted;
    ShareWatch watch(run.network, run.declaration, run.guard, *joint);
    RegressionRun fit(study_, run, *places, watch.IfNeeded(), result);
    const absl::Status status = co_await fit.Run(folds_);
    co_return status;
  }

 private:
  void DeclareMoments(const Design& design, std::vector<Release>& releases) const {
    if (design.terms_from_table) {
      releases.push_back({{&kTermOrderTopic, std::max<size_t>(2, design.terms.size())},
                          "For the \".\" in the formula",
                          "a hash of the terms' names, and the first member's order of them"});
    }
    if (HasPooledBases(study_.model)) {
      releases.push_back({{&kBasesTopic, LongestBasesSum(design)},
                          "For poly() and scale()",
                          "the number of rows, and sums of powers of their arguments"});
    }
    releases.push_back({{&kMomentsTopic, LongestMoments(design)},
                        "At the start",
                        "the number of rows, how many sites have each level or any constraint, and "
                        "sums and cross-products of the terms and the response"});
    if (design.event_variable < 0) return;
    releases.push_back({{&kEventCodesTopic, 2},
                        "At the start",
                        "how many sites mark a row with 0, and how many with 2"});
  }

  const Study& study_;
  const CrossValidationSettings* folds_;  // Of a validation.
  const std::unique_ptr<const Model> model_;
};

}  // namespace

absl::Status CheckTableSite(const Site& site, const LoadOptions& options) {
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
  return absl::OkStatus();
}

std::unique_ptr<Analysis> MakeRegression(const Study& study, const CrossValidationSettings* folds) {
  return std::make_unique<Regression>(study, folds);
}

}  // namespace cofit
