#include "agent/model/inference/inference.h"

#include <algorithm>
#include <cmath>

#include "agent/design/centred_rows.h"
#include "agent/family/robust.h"
#include "agent/linalg/kernels.h"
#include "agent/model/score_variance.h"
#include "common/check.h"

namespace cofit {
namespace {

// The scalars of the pass. Those from kWeight on stay at the site.
enum {
  kDeviance,
  kNullDeviance,
  kPearson,
  kAic,
  kAtBoundary,  // Whether any row is, like the next.
  kNullAtBoundary,
  kWeight,
  kLoss,
  kResponse,
  kPrediction,
  kSquaredError,
  kScalars
};
enum { kInformation, kScoreVariance };

void AddOwnFit(const RegressionObjective& objective, const BlockVisit& visit) {
  const Loss& loss = objective.loss();
  BlockValues losses;
  objective.Evaluate(visit, visit.eta, {.values = losses});
  visit.scalars[kLoss] = FastDot(visit.w, losses);
  for (int i = 0; i < visit.block.rows; ++i) {
    const double w = visit.w[i], y = visit.block.y[i], mean = loss.Mean(visit.eta[i]);
    visit.scalars[kWeight] += w;
    visit.scalars[kResponse] += w * y;
    visit.scalars[kPrediction] += w * mean;
    visit.scalars[kSquaredError] += w * (y - mean) * (y - mean);
  }
}

// Also gives the information its factors, if the pass has that matrix.
void AddLikelihood(const Likelihood& likelihood, const Fence& fence, const BlockVisit& visit,
                   double null_intercept) {
  const RowBlock& block = visit.block;
  // For AIC, a row is some copies of one with its own weight, or its number of trials.
  BlockValues eta, own_weights;
  for (int i = 0; i < block.rows; ++i) {
    eta[i] = fence.Inside(visit.eta[i]);
    visit.scalars[kAtBoundary] += fence.IsNear(visit.eta[i]);
    own_weights[i] = block.trials.empty() ? block.Weight(i) / block.Frequency(i) : block.trials[i];
  }
  const bool dispersed = likelihood.likelihood_traits().has_dispersion;
  BlockValues deviances, pearson, aic, null_eta;
  likelihood.Measure(
      block.y, View(eta).first(block.rows), own_weights,
      {.deviance = deviances,
       .information = visit.matrix_factors.empty() ? Slice() : visit.matrix_factors[kInformation],
       .pearson = dispersed ? Slice(pearson) : Slice(),
       .aic = aic});
  visit.scalars[kDeviance] = FastDot(visit.w, deviances);
  if (dispersed) visit.scalars[kPearson] = FastDot(visit.w, pearson);
  for (int i = 0; i < block.rows; ++i) {
    visit.scalars[kAic] += block.Weight(i) / own_weights[i] * aic[i];
    null_eta[i] = fence.Inside(null_intercept + block.Offset(i));
    visit.scalars[kNullAtBoundary] += fence.IsNear(null_intercept + block.Offset(i));
  }
  likelihood.Measure(block.y, View(null_eta).first(block.rows), {}, {.deviance = deviances});
  visit.scalars[kNullDeviance] = FastDot(visit.w, deviances);
}

void FillScoreVariance(const RegressionObjective& objective, const BlockVisit& visit) {
  const Slice scores = visit.matrix_factors[kScoreVariance];
  objective.Evaluate(visit, visit.eta, {.slopes = scores});
  for (size_t i = 0; i < scores.size(); ++i)
    scores[i] *= visit.w[i] * scores[i] / visit.block.Frequency(i);
}

// Under a smoothed loss, the sum of these factors times the rows tells of the bias. With bandwidths
// from the data, it is the score's change with their logarithm, but for its sign. With a given one,
// it is the score of the loss unsmoothed.
void FillBiasFactors(const RegressionObjective& objective, const BlockVisit& visit) {
  const Corner& corner = objective.loss().robust()->corner();
  for (int i = 0; i < visit.block.rows; ++i) {
    const double t = visit.eta[i] - visit.block.y[i];
    visit.vector_factors[0][i] = objective.row_widths().size() > 0
                                     ? t * visit.matrix_factors[kInformation][i]
                                     : (t > 0 ? corner.high : corner.low);
  }
}

bool IsSmoothed(const Loss& loss) {
  return loss.robust() != nullptr && loss.robust()->has_kernel();
}

// The standard deviation, in any direction, of the unsmoothed score at the truth.
double ScoreNoise(const Loss& loss, const Means& means) {
  const Corner& corner = loss.robust()->corner();
  return std::sqrt(-corner.low * corner.high / means.rows);
}

}  // namespace

// Newton's method, with steps that are limited, and more so after each overshoot.
Task<double> NullIntercept(Network& network, const RegressionObjective& objective,
                           const Means& means) {
  constexpr int kMostRounds = 100;
  constexpr double kShortStep = 1e-3;  // The deviance errs by the fourth power of this.
  const Design& design = objective.design();
  if (!design.intercept) co_return 0;
  double intercept = means.null_intercept;
  if (design.blocks[0].offset.empty() || !NullModelTakesRounds(objective.loss()))
    co_return intercept;
  const Interval etas = objective.loss().traits().etas;
  const double middle =
      objective.loss().NullIntercept(objective.loss().NullMomentsOf(means.response, 0));
  const double unit = etas.bounded() ? std::min(middle - etas.low, etas.high - middle) : 1;
  double limit = 4 * unit, step = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    double slope = 0, curvature = 0;
    for (const RowBlock& block : design.blocks) {
      BlockValues eta, slopes, curvatures;
      for (int i = 0; i < block.rows; ++i) eta[i] = intercept + block.offset[i];
      objective.fence().Evaluate(objective.loss(), block.y, View(eta).first(block.rows),
                                 {{}, slopes, curvatures});
      for (int i = 0; i < block.rows; ++i) {
        slope += block.Weight(i) * slopes[i];
        curvature += block.Weight(i) * curvatures[i];
      }
    }
    Totals totals(slope, curvature);
    co_await totals.Sum(network, kNullModelTopic);
    if (slope * step > 0) limit /= 2;
    step = slope == 0 ? 0 : std::clamp(-slope / std::abs(curvature), -limit, limit);
    intercept += step;
    if (std::abs(step) < kShortStep * unit) break;
  }
  co_return intercept;
}

Matrix Influence(const Cholesky& information, const Matrix& raw_map) {
  Matrix z = raw_map.transpose();
  SolveLower(information, z);
  information.matrixU().solveInPlace(z);
  return z;
}

Matrix InverseInformation(const Cholesky& information, const Matrix& raw_map) {
  Matrix z = raw_map.transpose();
  SolveLower(information, z);
  return Gramian(z);
}

size_t FitSums::Longest(size_t terms) {
  return kWeight + 1 + terms + 2 * Totals::MatrixLength(terms);
}

FitSums::FitSums(const RegressionObjective& objective, const Means& means, View theta,
                 double null_intercept, std::optional<StandardErrors> errors)
    : objective_(objective), means_(means), sandwich_(errors == StandardErrors::kRobust) {
  const Loss& loss = objective.loss();
  const bool clustered = sandwich_ && !objective.design().blocks[0].cluster.empty();
  Vector scores(clustered ? objective.design().rows : 0);
  const PassPlan plan{.point = theta,
                      .scalars = kScalars,
                      .vectors = errors && IsSmoothed(loss),
                      .matrices = errors ? 1 + (sandwich_ && !clustered) : 0,
                      .scale = 1 / means.weight};
  sums_ =
      PassOverRows(objective.design(), objective.coordinates(), plan, [&](const BlockVisit& visit) {
        AddOwnFit(objective, visit);
        if (loss.likelihood() != nullptr) {
          AddLikelihood(*loss.likelihood(), objective.fence(), visit, null_intercept);
        } else if (errors) {
          objective.Evaluate(visit, visit.eta, {.curvatures = visit.matrix_factors[kInformation]});
        }
        if (clustered) {
          const Slice own = Slice(scores).subspan(visit.first_row, visit.block.rows);
          objective.Evaluate(visit, visit.eta, {.slopes = own});
          AsVector(own).array() *= AsVector(visit.w).array();
        } else if (sandwich_) {
          FillScoreVariance(objective, visit);
        }
        if (plan.vectors > 0) FillBiasFactors(objective, visit);
      });
  if (clustered) SumClusters(scores);
  for (const int flag : {kAtBoundary, kNullAtBoundary})
    sums_.scalars[flag] = sums_.scalars[flag] > 0;
  if (plan.vectors == 0 || objective.row_widths().size() > 0) return;
  // Few rows may lie on one side of the fit, so their exact sum stays here.
  const double unit = ScoreNoise(loss, means) / (4 * std::sqrt(means.sites));
  for (double& score : sums_.vectors[0]) score = unit * std::round(score / unit);
}

// `scores` has each row's weighted slope in eta.
void FitSums::SumClusters(const Vector& scores) {
  const Coordinates& coordinates = objective_.coordinates();
  const CentredRows rows(objective_.design().layout, coordinates.centre());
  const Matrix whitener = coordinates.map().transpose();
  ScoreVariance variance(coordinates.size());
  const double* next = scores.data();
  for (const RowBlock& block : objective_.design().blocks) {
    Matrix terms = rows.Transform(block, whitener);
    for (int i = 0; i < block.rows; ++i) terms.col(i) *= *next++;
    variance.Add(block, terms);
  }
  sums_.matrices.push_back(variance.Total());
  clusters_ = static_cast<double>(variance.clusters());
}

OwnFit FitSums::own_fit() const {
  const Vector mean = sums_.scalars / sums_.scalars[kWeight];
  return {mean[kLoss], true, mean[kResponse], mean[kPrediction], std::sqrt(mean[kSquaredError]),
          true};
}

void FitSums::AddTo(Totals& totals) {
  totals.Add(Slice(sums_.scalars).first(kWeight));
  totals.Add(clusters_);
  for (Vector& vector : sums_.vectors) totals.Add(vector);
  if (sums_.matrices.empty()) return;
  totals.AddNarrow(sums_.matrices[kInformation], objective_.curvature());
  // The scores have no known scale: a fit may be all but exact.
  if (sandwich_) totals.Add(sums_.matrices[kScoreVariance]);
}

bool FitSums::has_dispersion() const {
  const Likelihood* likelihood = objective_.loss().likelihood();
  return likelihood != nullptr && likelihood->likelihood_traits().has_dispersion;
}

FitStatistics FitSums::Statistics(bool free_fit) const {
  const Likelihood* likelihood = objective_.loss().likelihood();
  FitStatistics statistics;
  if (clusters_ > 0) statistics.clusters = static_cast<int64_t>(clusters_);
  if (likelihood == nullptr) return statistics;
  const Vector& sums = sums_.scalars;
  const Likelihood::Traits traits = likelihood->likelihood_traits();
  statistics.deviance = sums[kDeviance] * means_.weight;
  if (sums[kNullAtBoundary] == 0) statistics.null_deviance = sums[kNullDeviance] * means_.weight;
  statistics.least_squares = traits.least_squares;
  if (objective_.loss().traits().quadratic && sums[kNullDeviance] > 0)
    statistics.r_squared = 1 - sums[kDeviance] / sums[kNullDeviance];
  const double aic =
      likelihood->Aic({sums[kAic], *statistics.deviance, means_.rows, means_.weight});
  if (!traits.quasi && std::isfinite(aic))
    statistics.log_likelihood = traits.has_dispersion - aic / 2;
  if (!free_fit) return statistics;

  const double terms = objective_.coordinates().size(), degrees = means_.rows - terms;
  statistics.residual_df = static_cast<int64_t>(degrees);
  if (has_dispersion() && degrees > 0)
    statistics.dispersion = sums[kPearson] * means_.weight / degrees;
  if (statistics.log_likelihood) statistics.aic = aic + 2 * terms;
  return statistics;
}

bool FitSums::AtBoundary() const { return sums_.scalars[kAtBoundary] > 0; }

void FitSums::AllowForSmoothing(const Matrix& influence, EstimatedCovariance& estimated) const {
  const Vector shifts = influence.transpose() * sums_.vectors[0];
  if (objective_.row_widths().size() == 0) {
    for (Index j = 0; j < shifts.size(); ++j)
      estimated.biases.push_back(std::abs(shifts[j]) / influence.col(j).norm() /
                                 ScoreNoise(objective_.loss(), means_));
    return;
  }
  // The bias is half of the shift under a smooth density, and all of it among ties.
  constexpr double kShiftCounted = 0.6;
  // The curvature rests on the few rows under the kernel, and the fit is drawn to some of them.
  const double terms = shifts.size();
  const double near = means_.rows * objective_.loss().robust()->KernelShare(means_.rows, terms);
  estimated.covariance *= std::pow(1 + (terms + 2) / near, 2);
  estimated.covariance += Gramian(kShiftCounted * shifts.transpose());
}

EstimatedCovariance FitSums::Covariance() const {
  COFIT_CHECK(!sums_.matrices.empty());
  if ((sandwich_ || has_dispersion()) && means_.rows <= objective_.coordinates().size()) {
    return {.why_none =
                "there are as many terms as rows, so the residuals say nothing of the noise"};
  }
  if (clusters_ == 1) return {.why_none = kOneCluster};
  const std::optional<Cholesky> information = Factor(sums_.matrices[kInformation]);
  if (!information) {
    return {.why_none =
                "too few rows lie where the loss is curved; widen `smoothing` or `huber_delta`"};
  }
  const Matrix raw_map = objective_.coordinates().RawMap();
  if (!sandwich_) {
    const double dispersion = Statistics(/*free_fit=*/true).dispersion.value_or(1);
    return {.covariance = InverseInformation(*information, raw_map) * (dispersion / means_.weight),
            .t_statistics = has_dispersion()};
  }
  const Matrix influence = Influence(*information, raw_map);
  EstimatedCovariance estimated{Congruent(sums_.matrices[kScoreVariance], influence)};
  if (clusters_ > 0) estimated.covariance *= clusters_ / (clusters_ - 1);
  if (!sums_.vectors.empty() && (estimated.covariance.diagonal().array() > 0).all())
    AllowForSmoothing(influence, estimated);
  return estimated;
}

}  // namespace cofit
