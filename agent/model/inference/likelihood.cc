#include "agent/model/inference/likelihood.h"

#include <numbers>

namespace cofit {
namespace {

double XLogX(double x) { return x * (x - 1) != 0 ? x * std::log(x) : 0; }

// std::lgamma sets a global, so threads may not share it.
double LogGamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);
}

double LossAt(const Loss& loss, double y, double eta) {
  double value = 0;
  loss.Values({&y, 1}, {&eta, 1}, {&value, 1});
  return value;
}

}  // namespace

double UnitDeviance(const Loss& loss, double y, double eta, double value) {
  switch (loss.kind) {
    case LossKind::kLogistic:
      return 2 * (value + (XLogX(y) + XLogX(1 - y)));
    case LossKind::kPoisson: {
      if (y == 0) return 2 * std::exp(eta);
      const double excess = eta - std::log(y);
      return 2 * y * (std::expm1(excess) - excess);
    }
    case LossKind::kGamma: {
      const double excess = std::log(y) - eta;
      return 2 * (std::expm1(excess) - excess);
    }
    default:
      return (y - eta) * (y - eta);
  }
}

double PearsonTerm(const Loss& loss, double y, double eta) {
  const double r = loss.kind == LossKind::kGamma ? y * std::exp(-eta) - 1 : y - eta;
  return r * r;
}

double AicTerm(const Loss& loss, double y, double eta, double value, double weight) {
  switch (loss.kind) {
    case LossKind::kLogistic: {
      if (weight == 1 && y * (y - 1) == 0) return 2 * value;
      // R takes the weight for a number of trials, and rounds it.
      const double trials = std::nearbyint(weight), events = std::nearbyint(weight * y);
      if (trials == 0) return 0;
      const double orders =
          events == 0 || events == trials
              ? 0
              : LogGamma(trials + 1) - LogGamma(events + 1) - LogGamma(trials - events + 1);
      return 2 * (trials * LossAt(loss, events / trials, eta) - orders);
    }
    case LossKind::kPoisson:
      return 2 * weight * (value + LogGamma(y + 1));
    case LossKind::kGamma:
      return weight * std::log(y);
    default:
      return weight == 1 ? 0 : -std::log(weight);
  }
}

double Aic(const Loss& loss, double aic_terms, double deviance, double rows, double weight,
           int terms) {
  if (loss.kind == LossKind::kSquared) {
    return rows * (std::log(2 * std::numbers::pi * deviance / rows) + 1) + aic_terms +
           2 * (terms + 1);
  }
  if (loss.kind != LossKind::kGamma) return aic_terms + 2 * terms;
  const double shape = weight / deviance;
  const double log_likelihood = weight * (XLogX(shape) - shape - LogGamma(shape) - 0.5) - aic_terms;
  return -2 * log_likelihood + 2 * (terms + 1);
}

}  // namespace cofit
