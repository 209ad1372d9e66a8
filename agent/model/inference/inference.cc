#include "agent/model/inference/inference.h"

#include <algorithm>
#include <cmath>

#include "agent/family/robust.h"
#include "agent/linalg/kernels.h"
#include "agent/model/inference/wald.h"
#include "common/check.h"

namespace cofit {
namespace {

// The scalars of the pass. Those from kWeight on stay at the site.
enum {
  kDeviance,
  kNullDeviance,
  kPearson,
  kAic,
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
void AddLikelihood(const Likelihood& likelihood, const BlockVisit& visit, double null_intercept) {
  const RowBlock& block = visit.block;
  const bool dispersed = likelihood.likelihood_traits().has_dispersion;
  BlockValues deviances, pearson, aic, null_eta;
  likelihood.Measure(
      block.y, visit.eta, block.weight,
      {.deviance = deviances,
       .information = visit.matrix_factors.empty() ? Slice() : visit.matrix_factors[kInformation],
       .pearson = dispersed ? Slice(pearson) : Slice(),
       .aic = aic});
  visit.scalars[kDeviance] = FastDot(visit.w, deviances);
  if (dispersed) visit.scalars[kPearson] = FastDot(visit.w, pearson);
  for (int i = 0; i < block.rows; ++i) {
    visit.scalars[kAic] += aic[i];
    null_eta[i] = null_intercept + block.Offset(i);
  }
  likelihood.Measure(block.y, View(null_eta).first(block.rows), {}, {.deviance = deviances});
  visit.scalars[kNullDeviance] = FastDot(visit.w, deviances);
}

void FillScoreVariance(const RegressionObjective& objective, const BlockVisit& visit) {
  const Slice scores = visit.matrix_factors[kScoreVariance];
  objective.Evaluate(visit, visit.eta, {.slopes = scores});
  for (size_t i = 0; i < scores.size(); ++i) scores[i] *= visit.w[i] * scores[i];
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
  double limit = 4, step = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    double slope = 0, curvature = 0;
    for (const RowBlock& block : design.blocks) {
      BlockValues eta, slopes, curvatures;
      for (int i = 0; i < block.rows; ++i) eta[i] = intercept + block.offset[i];
      objective.loss().Evaluate(block.y, View(eta).first(block.rows), {{}, slopes, curvatures});
      for (int i = 0; i < block.rows; ++i) {
        slope += block.Weight(i) * slopes[i];
        curvature += block.Weight(i) * curvatures[i];
      }
    }
    Totals totals(slope, curvature);
    co_await totals.Sum(network, kNullModelTopic);
    if (slope * step > 0) limit /= 2;
    step = slope == 0 ? 0 : std::clamp(-slope / curvature, -limit, limit);
    intercept += step;
    if (std::abs(step) < kShortStep) break;
  }
  co_return intercept;
}

size_t FitSums::Longest(size_t terms) { return kWeight + terms + 2 * Totals::MatrixLength(terms); }

FitSums::FitSums(const RegressionObjective& objective, const Means& means, View theta,
                 double null_intercept, std::optional<StandardErrors> errors)
    : objective_(objective), means_(means), sandwich_(errors == StandardErrors::kRobust) {
  const Loss& loss = objective.loss();
  const PassPlan plan{.point = theta,
                      .scalars = kScalars,
                      .vectors = errors && IsSmoothed(loss),
                      .matrices = errors ? 1 + sandwich_ : 0,
                      .scale = 1 / means.weight};
  sums_ =
      PassOverRows(objective.design(), objective.coordinates(), plan, [&](const BlockVisit& visit) {
        AddOwnFit(objective, visit);
        if (loss.likelihood() != nullptr) {
          AddLikelihood(*loss.likelihood(), visit, null_intercept);
        } else if (errors) {
          objective.Evaluate(visit, visit.eta, {.curvatures = visit.matrix_factors[kInformation]});
        }
        if (sandwich_) FillScoreVariance(objective, visit);
        if (plan.vectors > 0) FillBiasFactors(objective, visit);
      });
  if (plan.vectors == 0 || objective.row_widths().size() > 0) return;
  // Few rows may lie on one side of the fit, so their exact sum stays here.
  const double unit = ScoreNoise(loss, means) / (4 * std::sqrt(means.sites));
  for (double& score : sums_.vectors[0]) score = unit * std::round(score / unit);
}

OwnFit FitSums::own_fit() const {
  const Vector mean = sums_.scalars / sums_.scalars[kWeight];
  return {mean[kLoss], mean[kResponse], mean[kPrediction], std::sqrt(mean[kSquaredError])};
}

void FitSums::AddTo(Totals& totals) {
  totals.Add(Slice(sums_.scalars).first(kWeight));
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
  if (likelihood == nullptr) return {};
  const Vector& sums = sums_.scalars;
  FitStatistics statistics{.deviance = sums[kDeviance] * means_.weight,
                           .null_deviance = sums[kNullDeviance] * means_.weight,
                           .least_squares = likelihood->likelihood_traits().least_squares};
  if (statistics.least_squares && sums[kNullDeviance] > 0)
    statistics.r_squared = 1 - sums[kDeviance] / sums[kNullDeviance];
  if (!free_fit) return statistics;

  const double terms = objective_.coordinates().size(), degrees = means_.rows - terms;
  statistics.residual_df = static_cast<int64_t>(degrees);
  if (has_dispersion() && degrees > 0)
    statistics.dispersion = sums[kPearson] * means_.weight / degrees;
  const double aic =
      likelihood->Aic({sums[kAic], *statistics.deviance, means_.rows, means_.weight}) + 2 * terms;
  if (std::isfinite(aic)) statistics.aic = aic;
  return statistics;
}

// With the information H = L L' and the coefficients T theta, their covariance is T H^-1 T' times
// the dispersion, or the sandwich T H^-1 S H^-1 T'.
CoefficientTests FitSums::Test(const Vector& estimates) const {
  COFIT_CHECK(!sums_.matrices.empty());
  if ((sandwich_ || has_dispersion()) && means_.rows <= estimates.size()) {
    return {.why_none =
                "there are as many terms as rows, so the residuals say nothing of the noise"};
  }
  const std::optional<Cholesky> information = Factor(sums_.matrices[kInformation]);
  if (!information) {
    return {.why_none =
                "too few rows lie where the loss is curved; widen `smoothing` or `huber_delta`"};
  }
  const FitStatistics statistics = Statistics(/*free_fit=*/true);
  Matrix z = objective_.coordinates().RawMap().transpose();
  SolveLower(*information, z);
  Vector variances;
  if (sandwich_) {
    information->matrixU().solveInPlace(z);
    variances = z.cwiseProduct(sums_.matrices[kScoreVariance] * z).colwise().sum();
  } else {
    variances = z.colwise().squaredNorm() * statistics.dispersion.value_or(1) / means_.weight;
  }
  if (!(variances.array() > 0).all()) return {.why_none = "the model fits its rows exactly"};

  CoefficientTests tested{.t_statistics = has_dispersion() && !sandwich_};
  if (!sums_.vectors.empty()) {
    const Vector shifts = z.transpose() * sums_.vectors[0];
    if (objective_.row_widths().size() > 0) {
      // The bias is half of the shift under a smooth density, and all of it among ties.
      constexpr double kShiftCounted = 0.6;
      // The curvature rests on the few rows under the kernel, and the fit is drawn to some of them.
      const double terms = estimates.size();
      const double near = means_.rows * objective_.loss().robust()->KernelShare(means_.rows, terms);
      variances *= std::pow(1 + (terms + 2) / near, 2);
      variances += (kShiftCounted * shifts).cwiseAbs2();
    } else {
      for (Index j = 0; j < shifts.size(); ++j)
        tested.biases.push_back(std::abs(shifts[j]) / z.col(j).norm() /
                                ScoreNoise(objective_.loss(), means_));
    }
  }
  for (Index j = 0; j < variances.size(); ++j) {
    tested.tests.push_back(WaldTest(estimates[j], std::sqrt(variances[j]),
                                    tested.t_statistics ? statistics.residual_df : std::nullopt));
  }
  return tested;
}

}  // namespace cofit
