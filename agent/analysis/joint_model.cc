// A model whose likelihood is joint: survival times, and ordered or several classes.
#include "agent/analysis/model.h"
#include "agent/family/losses.h"
#include "agent/model/inference/inference.h"
#include "agent/model/joint/risk_sets.h"
#include "agent/model/joint/set_up.h"

namespace cofit {
namespace {

class JointModel : public Model {
 public:
  JointModel(const Study& study, std::unique_ptr<JointForm> form)
      : study_(study), form_(std::move(form)) {}

  Labels labels() const override {
    return {form_->traits().title + " regression", "term",
            std::string(LinkTypeOf(study_.model).ratio),
            /*only_slopes_have_ratios=*/true};
  }

  Parameters ParametersOf(const Design& design, std::span<const int> places) const override {
    return form_->ParametersOf(design, places);
  }

  void Arrange(Design& design) const override { form_->Arrange(design); }

  absl::Status Restate(Constraints& constraints, Vector& start) const override {
    return form_->Restate(constraints, start);
  }

  void DescribeSums(Declaration& declaration) const override {
    const ModelSettings& model = study_.model;
    declaration.weighs_products = form_->traits().weighs_products || !model.weights.empty();
    if (!form_->traits().has_risk_sets || declaration.rows == nullptr) return;
    const Design& design = *declaration.rows;
    declaration.rows_at_risk = [&design] { return RowsAtRisk(design); };
    // Only strata and late entries let a formula choose which rows are compared.
    if (design.blocks[0].stratum.empty() && design.blocks[0].start.empty()) return;
    declaration.scores = [this, &design](const Coordinates& coordinates, ScoreVisitor visit) {
      form_->Likelihood({design, coordinates})
          ->VisitScores(Vector::Zero(coordinates.size() - 1), visit);
    };
  }

  void DeclareBefore(const Design&, size_t parameters, Declaration& declaration) const override {
    declaration.releases.push_back({{&kStartTopic, Totals::MatrixLength(parameters)},
                                    "To set the scales",
                                    "the likelihood's curvature at its start"});
  }

  void DeclareAfter(size_t parameters, Declaration& declaration) const override {
    if (!form_->traits().has_risk_sets) return;
    declaration.releases.push_back(
        {{&kDiagnosticsTopic, 2 + parameters + 2 * Totals::MatrixLength(parameters)},
         "For the concordance and the tests of proportional hazards",
         "how many pairs of rows the model ranks rightly, and its slope and curvature with each "
         "event weighted by its time or the square of that. No list of times is sent"});
  }

  Task<void> Prepare(Network& network, const SiteData& data, std::span<const int> places,
                     RowWatch* watch, Result& result) override {
    absl::StatusOr<JointSetUp> made = co_await SetUpJoint(network, study_, *form_, data.design,
                                                          places, !data.constraints.empty(), watch);
    if (made.ok()) {
      set_up_ = *std::move(made);
      co_return;
    }
    result.verdict = made.status();
    result.ending = Ending::kCollinear;
  }

  SetUp& set_up() override { return set_up_; }
  const RowsObjective& objective() const override { return *set_up_.objective; }

  void AddDomain(LocalProblem& problem) const override {
    Constraints& constraints = problem.constraints;
    const Matrix map = problem.coordinates.RawMap();
    for (LinearConstraint line :
         form_->Domain(problem.data.design, problem.coordinates.ToRaw(set_up_.start))) {
      line.normal = map.transpose() * line.normal;
      line.source = static_cast<int>(constraints.sources.size());
      constraints.linear.push_back(std::move(line));
    }
    constraints.sources.push_back(
        {"the model's own limits on its scale or its thresholds", study_.model.formula.where});
  }

  Task<std::optional<Estimates>> Infer(Network& network, const LocalProblem& problem,
                                       const Solution& solution, bool with_errors,
                                       Result& result) const override {
    const ModelLikelihood& likelihood = *set_up_.likelihood;
    const Vector x = set_up_.objective->inner() * solution.agreed;
    Expansion at =
        likelihood.Expand(x, with_errors ? Derivatives::kSecond : Derivatives::kNone, nullptr);
    result.site.fit = {at.value / likelihood.rows().scale / OwnWeight(problem.data.design),
                       /*predicts=*/false};
    result.site.fit.fitted = true;
    ScoreVariance variance(x.size());
    Matrix scores;
    if (with_errors && study_.model.errors == StandardErrors::kRobust) {
      likelihood.VisitScores(
          x, [&](const RowBlock& block, const Matrix& own) { variance.Add(block, own); });
      scores = variance.Total();
    }
    double clusters = static_cast<double>(variance.clusters());
    Totals totals(at.value, clusters, scores);
    totals.AddNarrow(at.hessian, network.members() * objective().curvature());
    const std::optional<Conclusion> conclusion =
        co_await Conclude(network, problem, solution, totals, result);
    if (!conclusion) co_return std::nullopt;
    if (std::ranges::count(solution.binding, problem.data.constraints.sources.size()) > 0) {
      result.warnings.emplace_back(
          "the method ended at the limit that it keeps the scale, or the gap between two "
          "thresholds, "
          "within. Use newton, which needs no such limit.");
    }

    const double scale = likelihood.rows().scale;
    const bool free_fit = !conclusion->any_binding && set_up_.penalty.empty();
    FitStatistics& statistics = result.statistics;
    statistics.log_likelihood = -at.value / scale;
    if (free_fit) statistics.aic = 2 * (x.size() - *statistics.log_likelihood);
    if (problem.data.design.event_variable >= 0)
      statistics.events = std::llround(set_up_.means.events);
    if (clusters > 0) statistics.clusters = std::llround(clusters);
    const Matrix information = free_fit ? at.hessian : Matrix();
    co_await likelihood.Diagnose(network, x, information, statistics);

    Estimates estimates{conclusion->estimates};
    const Matrix to_reported = form_->Report(estimates.values);
    if (!with_errors) co_return estimates;
    const std::optional<Cholesky> factor = Factor(at.hessian);
    const Matrix map =
        to_reported * form_->RawMap(problem.data.design, likelihood.rows().coordinates.RawMap());
    if (!free_fit || !factor || clusters == 1) {
      estimates.errors.why_none = !free_fit ? kConstraintBinds
                                  : factor  ? kOneCluster
                                            : "the likelihood is flat at its maximum";
    } else if (scores.size() == 0) {
      estimates.errors.covariance = scale * InverseInformation(*factor, map);
    } else {
      estimates.errors.covariance = Congruent(scores, Influence(*factor, map));
      if (clusters > 0 && form_->traits().corrects_for_clusters)
        estimates.errors.covariance *= clusters / (clusters - 1);
    }
    co_return estimates;
  }

 private:
  static double OwnWeight(const Design& design) {
    double weight = 0;
    for (const RowBlock& block : design.blocks)
      weight += block.weight.empty() ? block.rows : AsVector(block.weight).sum();
    return weight;
  }

  const Study& study_;
  const std::unique_ptr<JointForm> form_;
  JointSetUp set_up_;
};

}  // namespace

std::unique_ptr<Model> MakeJointModel(const Study& study) {
  std::unique_ptr<JointForm> form = JointFormOf(study.model);
  return form ? std::make_unique<JointModel>(study, std::move(form)) : nullptr;
}

}  // namespace cofit
