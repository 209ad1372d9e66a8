#include "agent/analysis/validation.h"

#include "agent/family/losses.h"
#include "agent/method/newton/newton.h"
#include "agent/model/regression.h"
#include "agent/solve/cross_validation.h"

namespace cofit {
namespace {

// Scores are counted in so many bins, from so many standard deviations below their mean to as many
// above.
constexpr int kScoreBins = 2048;
constexpr double kScoreReach = 4;
constexpr int kCalibrationBins = 10, kRocPoints = 100;

// Each row's prediction by the fit that left its fold out.
Vector OutOfFold(const ValidationRun& run, const std::map<int, Vector>& fits) {
  Vector means(run.data.design.rows);
  for (const auto& fit : fits) {
    PassOverRows(run.data.design, run.objective.coordinates(), {.point = fit.second},
                 [&](const BlockVisit& visit) {
                   for (int i = 0; i < visit.block.rows; ++i) {
                     if (visit.block.fold[i] == fit.first)
                       means[visit.first_row + i] = run.loss.Mean(visit.eta[i]);
                   }
                 });
  }
  return means;
}

// Calls visit(row, weight, y).
void ForEachResponse(const Design& design, absl::FunctionRef<void(Index, double, double)> visit) {
  Index row = 0;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) visit(row++, block.Weight(i), block.y[i]);
  }
}

// That of a logistic regression of the response on the scores, which are the predictions' log odds.
Task<std::optional<double>> CalibrationSlope(const ValidationRun& run, const Vector& scores,
                                             double mean, double deviation) {
  Design design{.intercept = true, .layout = TermLayout::AllPlain(2), .rows = scores.size()};
  const double* next = scores.data();
  for (const RowBlock& own : run.data.design.blocks) {
    RowBlock& block =
        design.blocks.emplace_back(RowBlock{.rows = own.rows, .y = own.y, .weight = own.weight});
    block.x.assign(own.rows, 1);
    for (int i = 0; i < own.rows; ++i) block.x.push_back((*next++ - mean) / deviation);
  }
  const std::shared_ptr<const Loss> logistic = MakeLoss({.loss = "logistic"});
  const Means& means = run.set_up.means;
  RegressionObjective objective(design, Coordinates::Raw(2), logistic, means.sites / means.weight,
                                logistic->TypicalCurvature(means.response, 1));
  objective.Watch(run.watch);
  const Penalty none;
  const Constraints free;
  const NewtonProblem problem{&objective, &none, &free};
  const NewtonSettings settings{.stiffness = means.sites * objective.curvature(),
                                .constrained = false,
                                .topic = &kValidationTopic};
  const Vector start = Vector::Unit(2, 0) * logistic->NullIntercept({means.response, 0});
  const NewtonSolution solved = co_await Newton(run.network, problem, settings, start);
  if (solved.ending != NewtonEnding::kConverged) co_return std::nullopt;
  co_return solved.x[1] / deviation;
}

struct ScoreBins {
  int Of(double score) const {
    const double place = ((score - mean) / (kScoreReach * deviation) + 1) / 2 * kScoreBins;
    return static_cast<int>(std::clamp(place, 0.0, kScoreBins - 1.0));
  }
  double Middle(int bin) const {
    return mean + kScoreReach * deviation * (2 * (bin + 0.5) / kScoreBins - 1);
  }

  double mean, deviation;
};

// The weight of one class in each bin: of the rows themselves, and with each run of `least`
// neighbours moved to its mean. Only the second leaves the site, so no bin of it has fewer rows.
struct ClassScores {
  ClassScores(std::vector<std::pair<double, double>> rows, const ScoreBins& bins, size_t least) {
    std::ranges::sort(rows);
    for (size_t first = 0, end = 0; first < rows.size(); first = end) {
      end = rows.size() - first < 2 * least ? rows.size() : first + least;
      double weight = 0, sum = 0;
      for (const auto& [score, own] : std::span(rows).subspan(first, end - first)) {
        exact[bins.Of(score)] += own;
        weight += own;
        sum += own * score;
      }
      grouped[bins.Of(sum / weight)] += weight;
    }
  }

  Vector exact = Vector::Zero(kScoreBins), grouped = Vector::Zero(kScoreBins);
};

// The weight of the pairs in which the case has the higher score, with a half for a tie.
double PairsRanked(const Vector& cases, const Vector& controls) {
  double pairs = 0, below = 0;
  for (int bin = 0; bin < kScoreBins; ++bin) {
    pairs += cases[bin] * (below + controls[bin] / 2);
    below += controls[bin];
  }
  return pairs;
}

void Tabulate(const Vector& cases, const Vector& controls, const ScoreBins& bins,
              Validation& found) {
  const double all_cases = cases.sum(), all_controls = controls.sum(),
               all = all_cases + all_controls;
  double cases_above = 0, controls_above = 0;
  Validation::Bin open;
  found.roc = {{0, 0}};
  int lowest = 0;
  while (cases[lowest] + controls[lowest] == 0) ++lowest;
  for (int bin = kScoreBins - 1, tenths = 0, points = 0; bin >= lowest; --bin) {
    const double weight = cases[bin] + controls[bin];
    open = {open.rows + weight, open.predicted + weight / (1 + std::exp(-bins.Middle(bin))),
            open.observed + cases[bin]};
    cases_above += cases[bin];
    controls_above += controls[bin];
    const double share = (cases_above + controls_above) / all;
    if (const int reached = static_cast<int>(share * kRocPoints);
        std::exchange(points, reached) < reached || bin == lowest)
      found.roc.push_back({controls_above / all_controls, cases_above / all_cases});
    if (const int reached = static_cast<int>(share * kCalibrationBins);
        std::exchange(tenths, reached) < reached || bin == lowest) {
      found.calibration.insert(found.calibration.begin(),
                               {open.rows, open.predicted / open.rows, open.observed / open.rows});
      open = {};
    }
  }
}

// Grouping moves the area a little. So a site ranks its own pairs exactly, and sets its exact
// scores against the others' grouped ones, for either class in turn.
Task<void> Rank(const ValidationRun& run, const Vector& scores, const ScoreBins& bins,
                Validation& found) {
  std::vector<std::pair<double, double>> of_cases, of_controls;
  ForEachResponse(run.data.design, [&](Index row, double weight, double y) {
    if (y > 0) of_cases.emplace_back(scores[row], weight * y);
    if (y < 1) of_controls.emplace_back(scores[row], weight * (1 - y));
  });
  ClassScores cases(std::move(of_cases), bins, run.least_rows),
      controls(std::move(of_controls), bins, run.least_rows);
  const auto against_grouped = [&] {
    return (PairsRanked(cases.exact, controls.grouped) +
            PairsRanked(cases.grouped, controls.exact)) /
           2;
  };
  double ranked = PairsRanked(cases.exact, controls.exact) - against_grouped();
  Totals totals(cases.grouped, controls.grouped);
  co_await totals.Sum(run.network, kValidationTopic);
  ranked += against_grouped();
  co_await run.network.Sum(kValidationTopic, {&ranked, 1});
  const double pairs = cases.grouped.sum() * controls.grouped.sum();
  if (pairs == 0) co_return;
  found.auc = std::clamp(ranked / pairs, 0.0, 1.0);
  Tabulate(cases.grouped, controls.grouped, bins, found);
}

}  // namespace

void DeclareValidation(const CrossValidationSettings& folds, size_t terms,
                       Declaration& declaration) {
  declaration.by_site = true;
  declaration.releases.push_back({{&kFoldsTopic, LongestFoldsSum(folds, terms, terms)},
                                  "To fit the model without each fold",
                                  "the objective, its slope and its curvature. Their differences "
                                  "are the sums of each fold by itself"});
  declaration.releases.push_back(
      {{&kValidationTopic, 2 * kScoreBins},
       "To judge the predictions",
       "their squared errors, their mean and spread, the steps of a calibration fit, and for a "
       "yes-or-no outcome the scores of each class, in groups of min_level_rows rows or more"});
}

Task<void> Validate(ValidationRun run, Result& result) {
  const std::optional<std::map<int, Vector>> fits = co_await FitWithoutEachFold(
      run.network, run.data, run.objective, run.set_up, run.folds, result);
  if (!fits) co_return;
  const Means& means = run.set_up.means;
  Vector predictions = OutOfFold(run, *fits), scores = predictions;
  const bool binary = run.loss.traits().takes_two_levels;
  double error = 0, variance = 0, mean = 0, squares = 0;
  ForEachResponse(run.data.design, [&](Index row, double weight, double y) {
    const double p = predictions[row], share = weight / means.weight;
    // A proportion stands for its trials, each a 0 or a 1.
    error += share * ((y - p) * (y - p) + (binary ? y * (1 - y) : 0));
    if (!binary) return void(variance += share * std::pow(y - means.response, 2));
    const double inside = std::clamp(p, 1e-15, 1 - 1e-15);
    scores[row] = std::log(inside / (1 - inside));
    mean += share * scores[row];
    squares += share * scores[row] * scores[row];
  });
  Totals totals(error, variance, mean, squares);
  co_await totals.Sum(run.network, kValidationTopic);

  Validation found{static_cast<int>(fits->size()), result.rows};
  if (binary) {
    found.brier = error;
    const double deviation = std::sqrt(std::max(0.0, squares - mean * mean));
    const ScoreBins bins{mean, std::max(deviation, 1e-6)};
    co_await Rank(run, scores, bins, found);
    if (deviation > 1e-6)
      found.calibration_slope = co_await CalibrationSlope(run, scores, mean, deviation);
  } else {
    found.rmse = std::sqrt(error);
    if (variance > 0) found.r_squared = 1 - error / variance;
  }
  result.validation = std::move(found);
}

}  // namespace cofit
