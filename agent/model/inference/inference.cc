#include "agent/model/inference/inference.h"

#include <algorithm>
#include <array>

#include "agent/model/inference/likelihood.h"
#include "agent/model/inference/wald.h"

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

bool HasDispersion(const Loss& loss) {
  return loss.kind == LossKind::kSquared || loss.kind == LossKind::kGamma;
}

void AddScalars(const Loss& loss, const BlockVisit& visit, double null_intercept) {
  const RowBlock& block = visit.block;
  std::array<double, kBlockRows> losses, null_etas, null_losses;
  for (int i = 0; i < block.rows; ++i) null_etas[i] = null_intercept + block.Offset(i);
  loss.Values(block.y, visit.eta, losses);
  loss.Values(block.y, null_etas, null_losses);
  std::array<double, kScalars> sums{};
  for (int i = 0; i < block.rows; ++i) {
    const double w = visit.w[i], y = block.y[i], eta = visit.eta[i], mean = loss.Mean(eta);
    sums[kWeight] += w;
    sums[kLoss] += w * losses[i];
    sums[kResponse] += w * y;
    sums[kPrediction] += w * mean;
    sums[kSquaredError] += w * (y - mean) * (y - mean);
    if (loss.is_robust()) continue;
    sums[kDeviance] += w * UnitDeviance(loss, y, eta, losses[i]);
    sums[kNullDeviance] += w * UnitDeviance(loss, y, null_etas[i], null_losses[i]);
    sums[kAic] += AicTerm(loss, y, eta, losses[i], block.Weight(i));
    if (HasDispersion(loss)) sums[kPearson] += w * PearsonTerm(loss, y, eta);
  }
  AddScaled(1, sums, visit.scalars);
}

void FillMatrices(const Loss& loss, const BlockVisit& visit) {
  const Slice information = visit.matrix_factors[kInformation];
  if (HasDispersion(loss)) {
    std::fill(information.begin(), information.end(), 1);  // The expected curvature.
  } else {
    loss.Curvatures(visit.block.y, visit.eta, information);
  }
  if (visit.matrix_factors.size() <= kScoreVariance) return;
  const Slice scores = visit.matrix_factors[kScoreVariance];
  loss.Slopes(visit.block.y, visit.eta, scores);
  for (size_t i = 0; i < scores.size(); ++i) scores[i] *= visit.w[i] * scores[i];
}

}  // namespace

Task<double> NullIntercept(Network& network, const RegressionCost& cost, const Means& means) {
  const Design& design = cost.design();
  if (!design.intercept) co_return 0;
  double intercept = means.null_intercept;
  if (cost.loss().kind != LossKind::kLogistic || design.blocks[0].offset.empty())
    co_return intercept;
  // Newton's method, with steps that are limited, and more so after each overshoot.
  double limit = 4, step = 0;
  for (int round = 0; round < 100; ++round) {
    double slope = 0, curvature = 0;
    for (const RowBlock& block : design.blocks) {
      for (int i = 0; i < block.rows; ++i) {
        const double p = cost.loss().Mean(intercept + block.offset[i]);
        slope += block.Weight(i) * (p - block.y[i]);
        curvature += block.Weight(i) * p * (1 - p);
      }
    }
    Totals totals(slope, curvature);
    co_await totals.Sum(network, Content::kResult);
    if (slope * step > 0) limit /= 2;
    step = slope == 0 ? 0 : std::clamp(-slope / curvature, -limit, limit);
    intercept += step;
    if (std::abs(step) < 1e-3) break;  // The deviance errs by the fourth power of this.
  }
  co_return intercept;
}

FitSums::FitSums(const RegressionCost& cost, const Means& means, View theta, double null_intercept,
                 StandardErrors errors, bool with_errors)
    : cost_(cost), means_(means), sandwich_(errors == StandardErrors::kRobust) {
  const PassPlan plan{.point = theta,
                      .scalars = kScalars,
                      .matrices = with_errors ? 1 + sandwich_ : 0,
                      .scale = 1 / means.weight};
  sums_ = PassOverRows(cost.design(), cost.coordinates(), plan, [&](const BlockVisit& visit) {
    AddScalars(cost.loss(), visit, null_intercept);
    if (with_errors) FillMatrices(cost.loss(), visit);
  });
}

void FitSums::Describe(SiteSummary& site) const {
  const Vector& sums = sums_.scalars;
  site.mean_loss = sums[kLoss] / sums[kWeight];
  site.mean_response = sums[kResponse] / sums[kWeight];
  site.mean_prediction = sums[kPrediction] / sums[kWeight];
  site.root_mean_squared_error = std::sqrt(sums[kSquaredError] / sums[kWeight]);
}

void FitSums::AddTo(Totals& totals) {
  totals.Add(Slice(sums_.scalars).first(kWeight));
  for (Matrix& matrix : sums_.matrices) totals.Add(matrix);
}

FitStatistics FitSums::Statistics(bool free_fit) const {
  const Loss& loss = cost_.loss();
  FitStatistics statistics;
  if (loss.is_robust()) return statistics;
  const Vector& sums = sums_.scalars;
  statistics.deviance = sums[kDeviance] * means_.weight;
  statistics.null_deviance = sums[kNullDeviance] * means_.weight;
  if (loss.kind == LossKind::kSquared && sums[kNullDeviance] > 0) {
    statistics.r_squared = 1 - sums[kDeviance] / sums[kNullDeviance];
  }
  if (!free_fit) return statistics;
  const int terms = cost_.coordinates().size();
  const double degrees = means_.rows - terms;
  statistics.residual_df = static_cast<int64_t>(degrees);
  if (HasDispersion(loss) && degrees > 0)
    statistics.dispersion = sums[kPearson] * means_.weight / degrees;
  const double aic = Aic(loss, sums[kAic], *statistics.deviance, means_.rows, means_.weight, terms);
  if (std::isfinite(aic)) statistics.aic = aic;
  return statistics;
}

void FitSums::Infer(Result& result) const {
  const FitStatistics& statistics = result.statistics;
  const bool estimates_noise = sandwich_ || HasDispersion(cost_.loss());
  if (estimates_noise && means_.rows <= cost_.coordinates().size()) {
    result.no_inference =
        "there are as many terms as rows, so the residuals say nothing of the noise";
    return;
  }
  const std::optional<Matrix> root = Cholesky(sums_.matrices[kInformation]);
  if (!root) {
    result.no_inference =
        "too few rows lie where the loss is curved; widen `smoothing` or `huber_delta`";
    return;
  }
  const Matrix terms = Transpose(cost_.coordinates().RawMap());
  Vector variances;
  for (int j = 0; j < terms.cols(); ++j) {
    Vector v(terms.Column(j).begin(), terms.Column(j).end());
    SolveLower(*root, v);
    if (sandwich_) SolveLowerTransposed(*root, v);
    variances.push_back(sandwich_ ? Dot(v, Times(sums_.matrices[kScoreVariance], v))
                                  : Dot(v, v) * statistics.dispersion.value_or(1) / means_.weight);
  }
  if (!std::all_of(variances.begin(), variances.end(), [](double v) { return v > 0; })) {
    result.no_inference = "the model fits its rows exactly";
    return;
  }
  result.t_statistics = estimates_noise && !sandwich_;
  for (size_t j = 0; j < variances.size(); ++j) {
    Coefficient& coefficient = result.coefficients[j];
    coefficient.inference = WaldTest(coefficient.estimate, std::sqrt(variances[j]),
                                     result.t_statistics ? statistics.residual_df : std::nullopt);
  }
}

}  // namespace cofit
