#include "agent/family/glm.h"

namespace cofit {
namespace {

struct Gamma {
  using ConvexLinks = Links<LogLink, InverseLink>;
  using OtherLinks = Links<IdentityLink>;
  static constexpr char kName[] = "gamma";
  static constexpr char kLaw[] = "Gamma";
  static constexpr char kTitle[] = "gamma";
  static constexpr char kMeanWord[] = "mean";
  static constexpr Interval kMeans = {0, INFINITY};
  static constexpr bool kTakesTwoLevels = false;
  static constexpr bool kHasDispersion = true;
  static constexpr bool kLeastSquares = false;
  static constexpr auto kFirstFit = Likelihood::FirstFit::kLeastSquares;

  static std::string_view ResponseFault(double y) {
    if (y > 0) return {};
    return "but a gamma response must be positive. Correct the cell, or choose another loss";
  }

  static Jet Loss(double y, const auto& at) { return y * at.Reciprocal() + at.LogMean(); }
  static double Deviance(double y, const auto& at) {
    const double excess = std::log(y) - at.LogMean().value;
    return 2 * (std::expm1(excess) - excess);
  }

  static double AicTerm(double y, const auto&, double weight) { return weight * std::log(y); }
  // The 2 is for the shape.
  static double Aic(const Likelihood::AicSums& sums) {
    const double shape = sums.weight / sums.deviance;
    const double log_likelihood =
        sums.weight * (XLogX(shape) - shape - LogGamma(shape) - 0.5) - sums.aic_terms;
    return -2 * log_likelihood + 2;
  }

  static double StartingMean(double y, double) { return y; }
  static double TypicalCurvature(double) { return 1; }
};

}  // namespace

LossType GammaType() { return GlmType<Gamma>(); }

}  // namespace cofit
