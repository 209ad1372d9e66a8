#include "agent/model/joint/overdispersion.h"

#include "agent/family/negative_binomial.h"
#include "agent/linalg/kernels.h"

namespace cofit {
namespace {

enum ThetaSum { kThetaValue, kThetaSlope, kThetaCurvature, kThetaSums };

}  // namespace

OverdispersedLikelihood::OverdispersedLikelihood(JointRows given)
    : JointLikelihood(std::move(given)) {
  for (const RowBlock& block : rows().design.blocks) {
    for (int i = 0; i < block.rows; ++i) weights_[block.y[i]] += rows().scale * block.Weight(i);
  }
}

// A row's loss is (y + theta) log(1 + r) - y eta - LogRisingFactor(y, theta), with r = mean /
// theta.
RowSums OverdispersedLikelihood::Sum(const Vector& x, Derivatives wanted,
                                     Vector& curvatures) const {
  const bool first = wanted >= Derivatives::kFirst, second = wanted == Derivatives::kSecond;
  const Index terms = x.size() - 1;
  const double log_theta = x[terms], theta = std::exp(log_theta);
  curvatures.resize(rows().design.rows);
  const PassPlan plan{View(x).first(terms), {}, kThetaSums, first + second, second};
  RowSums sums = rows().Pass(plan, [&](const BlockVisit& visit) {
    const int count = visit.block.rows;
    BlockValues ratios, logs;
    for (int i = 0; i < count; ++i) ratios[i] = visit.eta[i] - log_theta;
    Exp(Slice(ratios).first(count));
    std::copy_n(ratios.begin(), count, logs.begin());
    Log1p(Slice(logs).first(count));
    for (int i = 0; i < count; ++i) {
      const double y = visit.block.y[i], w = visit.w[i], q = 1 / (1 + ratios[i]), p = ratios[i] * q;
      const double curvature = curvatures[visit.first_row + i] = (y + theta) * p * q;
      visit.scalars[kThetaValue] += w * ((y + theta) * logs[i] - y * visit.eta[i]);
      visit.scalars[kThetaSlope] += w * (theta * (logs[i] - p) - y * p);
      visit.scalars[kThetaCurvature] += w * (theta * (logs[i] - p - p * p) + y * p * q);
      if (first) visit.vector_factors[0][i] = theta * p - y * q;
      if (!second) continue;
      visit.vector_factors[1][i] = p * (theta * p - y * q);
      visit.matrix_factors[0][i] = curvature;
    }
  });
  for (const auto& [y, weight] : weights_) {
    const Jet part = weight * LogRisingFactor(y, theta);
    sums.scalars[kThetaValue] -= part.value;
    sums.scalars[kThetaSlope] -= part.slope;
    sums.scalars[kThetaCurvature] -= part.curvature;
  }
  return sums;
}

Expansion OverdispersedLikelihood::Expand(const Vector& x, Derivatives wanted,
                                          RowWatch* watch) const {
  Vector curvatures;
  const RowSums sums = Sum(x, wanted, curvatures);
  if (watch != nullptr) rows().Show(*watch, curvatures);
  Expansion at{sums.scalars[kThetaValue]};
  if (wanted == Derivatives::kNone) return at;
  at.gradient = Vector::Constant(x.size(), sums.scalars[kThetaSlope]);
  at.gradient.head(x.size() - 1) = sums.vectors[0];
  if (wanted == Derivatives::kSecond)
    at.hessian = Bordered(sums.matrices[0], sums.vectors[1], sums.scalars[kThetaCurvature]);
  return at;
}

double OverdispersedLikelihood::ThetaCurvature(const Vector& x) const {
  Vector curvatures;
  return Sum(x, Derivatives::kNone, curvatures).scalars[kThetaCurvature];
}

}  // namespace cofit
