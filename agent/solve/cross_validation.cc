#include "agent/solve/cross_validation.h"

#include "agent/method/newton/newton.h"
#include "agent/network/together.h"
#include "agent/solve/steps.h"
#include "common/check.h"
#include "common/error.h"

namespace cofit {
namespace {

// The path that glmnet takes: down from the least lambda that leaves no term in, by equal factors.
constexpr int kPathLength = 100;
constexpr double kLeastAlpha = 1e-3;
double PathEnd(double rows, double terms) { return rows > terms ? 1e-4 : 1e-2; }
// It is left once the deviance has risen so far above its least, which spares the fits nearest to
// separation.
constexpr double kRiseToStop = 0.05;
// The step that falls below this is still taken, and leaves about its square.
constexpr double kFoldTolerance = 1e-5;

int MostFolds(const CrossValidationSettings& settings) {
  return settings.fold_column.empty() ? static_cast<int>(settings.folds) : kMostFolds;
}

// The fit that leaves one fold out.
struct Fold {
  int number;
  std::unique_ptr<RowsObjective> objective;
  double share;    // Of the weight, that it keeps.
  Vector factors;  // Of the penalty, from its own rows' deviations.
  NewtonSolution fit;
};

// For each fold, as a column: its weight, and the sums of the centred terms and of their squares.
Matrix FoldMoments(const Design& design, const Means& means, int folds) {
  const Index terms = design.layout.terms();
  Matrix sums = Matrix::Zero(1 + 2 * terms, folds);
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) sums(0, block.fold[i]) += block.Weight(i);
    for (int j = 0; j < terms; ++j) {
      BlockValues room;
      const View values = TermValues(design.layout, block, j, room);
      for (int i = 0; i < block.rows; ++i) {
        const double centred = values[i] - means.terms[j];
        sums(1 + j, block.fold[i]) += block.Weight(i) * centred;
        sums(1 + terms + j, block.fold[i]) += block.Weight(i) * centred * centred;
      }
    }
  }
  return sums;
}

class CrossValidator {
 public:
  CrossValidator(Network& network, const SiteData& data, const RowsObjective& objective,
                 const SetUp& set_up, const ModelSettings& model)
      : network_(network),
        objective_(objective),
        set_up_(set_up),
        model_(model),
        problem_(data, objective, set_up.penalty, objective.coordinates(), std::nullopt),
        settings_{.length = set_up.spread,
                  .stiffness = network.members() * objective.curvature(),
                  .reach = set_up.first_fit.norm(),
                  .constrained = set_up.means.constrained_sites > 0,
                  .near = true,
                  .tolerance = kFoldTolerance,
                  .topic = &kFoldsTopic} {}

  size_t folds() const { return folds_.size(); }

  Vector Factors(const Vector& deviations) const {
    return PenaltyFactors(model_, problem_.data.slope_of, deviations);
  }

  Task<absl::Status> MakeFolds(const CrossValidationSettings& settings, double& saturated) {
    const Index terms = set_up_.deviations.size();
    Matrix sums = FoldMoments(problem_.data.design, set_up_.means, MostFolds(settings));
    Totals totals(saturated);
    totals.Add(Entries(sums));
    co_await totals.Sum(network_, kFoldsTopic);
    const Vector all = sums.rowwise().sum();
    for (int k = 0; k < sums.cols(); ++k) {
      if (sums(0, k) == 0) continue;
      const Vector kept = all - sums.col(k);
      Vector deviations = set_up_.deviations;
      for (Index j = 0; j < terms; ++j) {
        const double variance = kept[1 + terms + j] / kept[0] - std::pow(kept[1 + j] / kept[0], 2);
        // A term that only this fold has keeps its penalty, and so gets a zero.
        if (variance > 1e-10 * deviations[j] * deviations[j]) {
          deviations[j] = std::sqrt(variance);
        } else if (deviations[j] > 0 && j >= problem_.data.design.intercept &&
                   !model_.penalised()) {
          co_return NoAnswer(
              "{} varies only in fold {}, so the other folds cannot estimate it. Merge rare "
              "levels, or add a penalty.",
              problem_.data.design.terms[j], k + 1);
        }
      }
      folds_.push_back({k,
                        objective_.WithoutFold(k),
                        kept[0] / all[0],
                        Factors(deviations),
                        {.x = set_up_.start}});
    }
    if (folds_.size() < 2)
      co_return NoAnswer(
          "all usable rows are in one fold, so none is left to fit to. Check `folds`.");
    co_return absl::OkStatus();
  }

  std::map<int, Vector> Fits() const {
    std::map<int, Vector> fits;
    for (const Fold& fold : folds_) fits[fold.number] = fold.fit.x;
    return fits;
  }

  // Empty if the fit with no term fails.
  Task<std::vector<double>> FindPath() {
    const double overwhelming = 1e3 * objective_.curvature() * set_up_.spread;
    ModelSettings standardised;
    const Penalty penalty = ElasticNet(
        objective_.coordinates(),
        PenaltyFactors(standardised, problem_.data.slope_of, set_up_.deviations), overwhelming, 1);
    const Constraints none;
    const NewtonProblem null{&objective_, &penalty, &none};
    NewtonSettings free = settings_;
    free.constrained = false;
    failed_ = co_await Newton(network_, null, free, set_up_.start);
    if (failed_.ending != NewtonEnding::kConverged) co_return std::vector<double>();

    Vector slope(failed_.x.size());
    objective_.Subgradient(failed_.x, slope);
    co_await network_.Sum(kFoldsTopic, slope);
    slope = InverseOfUpper(objective_.coordinates().map()).transpose() *
            Vector(slope / network_.members());
    const Vector factors = Factors(set_up_.deviations);
    double greatest = 1e-12 * overwhelming;
    for (Index j = 0; j < slope.size(); ++j) {
      if (factors[j] > 0) greatest = std::max(greatest, std::abs(slope[j]) / factors[j]);
    }
    greatest /= std::max(model_.alpha, kLeastAlpha);
    std::vector<double> path;
    for (int k = 0; k < kPathLength; ++k)
      path.push_back(greatest *
                     std::pow(PathEnd(set_up_.means.rows, slope.size()), k / (kPathLength - 1.0)));
    for (Fold& fold : folds_) fold.fit.x = failed_.x;
    co_return path;
  }

  // The mean loss of the rows, each at the fit that left it out. Nothing if a fit fails.
  Task<std::optional<double>> LossAt(double lambda) {
    std::deque<Program> programs;
    Together together(network_, kFoldsTopic);
    for (Fold& fold : folds_)
      together.Add(programs.emplace_back([&](Network& own) { return Fit(own, fold, lambda); }));
    while (!together.done()) {
      const absl::Status status = co_await together.Step();
      COFIT_CHECK(status.ok());
    }
    double loss = 0;
    for (const Fold& fold : folds_) {
      failed_ = fold.fit;
      if (fold.fit.ending != NewtonEnding::kConverged) co_return std::nullopt;
      // A difference also serves a partial likelihood, whose rows have no losses of their own.
      loss += objective_.Value(fold.fit.x) - fold.objective->Value(fold.fit.x);
    }
    Totals totals(loss);
    const bool summed = co_await totals.TrySum(network_, kFoldsTopic);
    if (summed) co_return loss* set_up_.cost_scale;
    failed_.ending = NewtonEnding::kOverflow;
    co_return std::nullopt;
  }

  void NoteFailure(Result& result) const {
    std::tie(result.ending, result.verdict) = EndingAndVerdict(problem_, settings_, failed_);
    result.verdict =
        absl::Status(result.verdict.code(), "in cross-validation, " + Message(result.verdict));
  }

 private:
  Task<absl::Status> Fit(Network& network, Fold& fold, double lambda) const {
    const Penalty penalty =
        ElasticNet(objective_.coordinates(), fold.factors, fold.share * lambda, model_.alpha);
    const NewtonProblem problem{fold.objective.get(), &penalty, &problem_.constraints};
    const Vector start = fold.fit.x;
    fold.fit.ending = NewtonEnding::kOverflow;  // If it is cut off.
    fold.fit = co_await Newton(network, problem, settings_, start);
    co_return absl::OkStatus();
  }

  Network& network_;
  const RowsObjective& objective_;
  const SetUp& set_up_;
  const ModelSettings& model_;
  const LocalProblem problem_;
  const NewtonSettings settings_;
  std::vector<Fold> folds_;
  NewtonSolution failed_;  // The last fit, which is the one that failed if any did.
};

}  // namespace

size_t LongestFoldsSum(const CrossValidationSettings& settings, size_t terms, size_t parameters) {
  return Together::Overhead(kMostFolds) +
         MostFolds(settings) * std::max(LongestNewtonSum(parameters), 1 + 2 * terms);
}

Task<std::optional<std::map<int, Vector>>> FitWithoutEachFold(
    Network& network, const SiteData& data, const RowsObjective& objective, const SetUp& set_up,
    const CrossValidationSettings& folds, Result& result) {
  CrossValidator validator(network, data, objective, set_up, result.study.model);
  double unused = 0;
  result.ending = Ending::kNoEstimate;
  result.verdict = co_await validator.MakeFolds(folds, unused);
  if (!result.verdict.ok()) co_return std::nullopt;
  const std::optional<double> loss = co_await validator.LossAt(result.study.model.lambda);
  if (loss) co_return validator.Fits();
  co_await network.RollCall(kFoldsTopic);
  validator.NoteFailure(result);
  co_return std::nullopt;
}

Task<void> CrossValidate(Network& network, const SiteData& data, const RowsObjective& objective,
                         double saturated, SetUp& set_up, Result& result) {
  ModelSettings& model = result.study.model;
  CrossValidator validator(network, data, objective, set_up, model);
  result.verdict = co_await validator.MakeFolds(*model.cross_validation, saturated);
  if (!result.verdict.ok()) {
    result.ending = Ending::kNoEstimate;
    co_return;
  }
  const std::vector<double>& given = model.cross_validation->lambdas;
  std::vector<double> path = given;
  std::ranges::sort(path, std::greater());
  if (given.empty()) path = co_await validator.FindPath();

  std::map<double, double> deviances;
  double least = INFINITY;
  bool failed = path.empty();
  for (const double lambda : path) {
    const std::optional<double> loss = co_await validator.LossAt(lambda);
    if ((failed = !loss)) break;
    const double deviance = deviances[lambda] = 2 * *loss + saturated / set_up.means.weight;
    if (deviance < least) std::tie(least, model.lambda) = std::pair(deviance, lambda);
    if (given.empty() && deviance > least + kRiseToStop * std::abs(least)) break;
  }
  if (failed) {
    co_await network.RollCall(kFoldsTopic);
    validator.NoteFailure(result);
    co_return;
  }

  CrossValidation& curve = result.cross_validation.emplace();
  curve.folds = static_cast<int>(validator.folds());
  curve.lambdas =
      given.empty() ? std::vector(path.begin(), path.begin() + std::ssize(deviances)) : given;
  for (const double lambda : curve.lambdas) curve.deviances.push_back(deviances[lambda]);
  set_up.penalty = ElasticNet(objective.coordinates(), validator.Factors(set_up.deviations),
                              model.lambda, model.alpha);
}

}  // namespace cofit
