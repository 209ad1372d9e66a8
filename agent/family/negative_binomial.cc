#include "agent/family/negative_binomial.h"

#include "agent/family/glm.h"

namespace cofit {
namespace {

struct NegativeBinomial {
  using ConvexLinks = Links<LogLink>;
  using OtherLinks = Links<>;
  static constexpr char kName[] = "negative-binomial";
  static constexpr char kLaw[] = "negative-binomial";
  static constexpr char kTitle[] = "negative binomial";
  static constexpr char kMeanWord[] = "rate";
  static constexpr Interval kMeans = {0, INFINITY};
  static constexpr bool kTakesTwoLevels = false;
  static constexpr bool kHasDispersion = false;
  static constexpr bool kLeastSquares = false;
  static constexpr auto kFirstFit = Likelihood::FirstFit::kReweighted;

  // Until theta has been estimated, 1 stands in for it.
  explicit NegativeBinomial(const ModelSettings& model) : theta(model.theta.value_or(1)) {}

  static std::string_view ResponseFault(double y) {
    if (y >= 0) return {};
    return "but a count cannot be negative. Correct the cell, or choose another loss";
  }

  Jet Loss(double y, const auto& at) const {
    return (y + theta) * Log1p(1 / theta * at.Mean()) - y * at.LogMean();
  }

  double Deviance(double y, const auto& at) const {
    const double mean = at.Mean().value;
    const double surplus = y > 0 ? y * (std::log(y) - at.LogMean().value) : 0;
    return 2 * (surplus - (y + theta) * std::log1p((y - mean) / (mean + theta)));
  }

  double AicTerm(double y, const auto& at, double weight) const {
    const double rising = LogGamma(y + theta) - LogGamma(theta) - y * std::log(theta);
    return 2 * weight * (Loss(y, at).value + LogGamma(y + 1) - rising);
  }

  static double Aic(const Likelihood::AicSums& sums) { return sums.aic_terms; }
  static double StartingMean(double y, double scale) { return y + 0.1 * scale; }
  double TypicalCurvature(double mean) const { return mean > 0 ? mean / (1 + mean / theta) : 1; }

  double theta;
};

// What Stirling's formula leaves of log(Gamma(x)).
Jet StirlingRemainder(Jet x) {
  const Jet r = Inverse(x), r2 = Square(r);
  return r * (r2 * (r2 * (-1.0 / 1680 * r2 + 1.0 / 1260) - 1.0 / 360) + 1.0 / 12);
}

}  // namespace

// Differences of lgamma and digamma would lose all digits as theta grows, which is just where a
// theta without bound must be told from a large one.
Jet LogRisingFactor(double y, double theta) {
  constexpr int kShift = 12;  // From there on, the series is exact to 1e-13.
  const Jet small = theta * Jet{1, 1, 1}, large = small + kShift;
  Jet sum = (large + (y - 0.5)) * Log1p(y * Inverse(large)) - y +
            y * Log1p(kShift * Inverse(small)) + StirlingRemainder(large + y) -
            StirlingRemainder(large);
  for (int j = 0; j < kShift; ++j) sum = sum - Log1p(y * Inverse(small + j));
  return sum;
}

LossType NegativeBinomialType() {
  LossType type = GlmType<NegativeBinomial>();
  type.keys = {"theta"};
  return type;
}

}  // namespace cofit
