#include "agent/family/law.h"

#include <numbers>

namespace cofit {
namespace {

// The function at -z.
template <Jet (*kFunction)(double)>
Jet Mirrored(double z) {
  const Jet at = kFunction(-z);
  return {at.value, -at.slope, at.curvature};
}

Jet LogisticLogCdf(double z) {
  const double e = std::exp(-std::abs(z));
  return {std::min(z, 0.0) - std::log1p(e), (z > 0 ? e : 1) / (1 + e), -e / ((1 + e) * (1 + e))};
}

Jet LogisticLogDensity(double z) { return 2 * LogisticLogCdf(z) - Jet{z, 1, 0}; }

Jet NormalLogDensity(double z) { return {-(z * z + std::log(2 * std::numbers::pi)) / 2, -z, -1}; }

Jet NormalLogCdf(double z) {
  constexpr double kFarTail = -35;  // Soon after, erfc underflows.
  if (z < kFarTail) {
    // Laplace's continued fraction for the slope, less -z.
    double excess = 0;
    for (int k = 8; k > 0; --k) excess = k / (excess - z);
    const double slope = excess - z;
    return {NormalLogDensity(z).value - std::log(slope), slope, -slope * excess};
  }
  const double tail = std::erfc(std::abs(z) / std::numbers::sqrt2) / 2;
  const double slope = std::exp(NormalLogDensity(z).value) / (z < 0 ? tail : 1 - tail);
  return {z < 0 ? std::log(tail) : std::log1p(-tail), slope, -slope * (z + slope)};
}

Jet MinimumLogSurvival(double z) { return -std::exp(z) * Jet{1, 1, 1}; }

Jet MinimumLogDensity(double z) { return Jet{z, 1, 0} + MinimumLogSurvival(z); }

Jet MinimumLogCdf(double z) {
  const double t = std::exp(z);
  if (t < 1e-8) return Jet{z, 1, 0} - t / 2 * Jet{1, 1, 1};
  if (t > 700) return {0, 0, 0};
  const double slope = t / std::expm1(t);
  return {t > 1 ? std::log1p(-std::exp(-t)) : std::log(-std::expm1(-t)), slope,
          slope * (1 - t - slope)};
}

}  // namespace

const Law kLogisticLaw{LogisticLogDensity, LogisticLogCdf, Mirrored<LogisticLogCdf>};
const Law kNormalLaw{NormalLogDensity, NormalLogCdf, Mirrored<NormalLogCdf>};
const Law kMinimumLaw{MinimumLogDensity, MinimumLogCdf, MinimumLogSurvival};
const Law kMaximumLaw{Mirrored<MinimumLogDensity>, Mirrored<MinimumLogSurvival>,
                      Mirrored<MinimumLogCdf>};

// Newton's method on the logarithm of the smaller tail, which is concave.
double Law::Quantile(double p) const {
  constexpr int kMostSteps = 200;
  if (p <= 0 || p >= 1) return p <= 0 ? -INFINITY : INFINITY;
  const auto log_tail = p < 0.5 ? log_cdf : log_survival;
  const double target = std::log(std::min(p, 1 - p));
  double z = 0, step = 1;
  for (int k = 0; k < kMostSteps && std::abs(step) > 1e-12; ++k) {
    const Jet at = log_tail(z);
    z += step = (target - at.value) / at.slope;
  }
  return z;
}

}  // namespace cofit
