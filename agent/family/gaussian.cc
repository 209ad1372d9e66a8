#include <numbers>

#include "agent/family/glm.h"

namespace cofit {
namespace {

struct Gaussian {
  using ConvexLinks = Links<IdentityLink>;
  using OtherLinks = Links<LogLink>;
  static constexpr char kName[] = "squared";
  static constexpr char kLaw[] = "gaussian";
  static constexpr char kTitle[] = "linear";
  static constexpr char kMeanWord[] = "mean";
  static constexpr Interval kMeans = {};
  static constexpr bool kTakesTwoLevels = false;
  static constexpr bool kHasDispersion = true;
  static constexpr bool kLeastSquares = true;
  static constexpr auto kFirstFit = Likelihood::FirstFit::kLeastSquares;

  static std::string_view ResponseFault(double) { return {}; }

  static Jet Loss(double y, const auto& at) { return 0.5 * Square(at.Mean() - y); }
  static double Deviance(double y, const auto& at) { return 2 * Loss(y, at).value; }

  static double AicTerm(double, const auto&, double weight) {
    return weight == 1 ? 0 : -std::log(weight);
  }
  // The 2 is for the variance.
  static double Aic(const Likelihood::AicSums& sums) {
    const double variance = sums.deviance / sums.rows;
    return sums.rows * (std::log(2 * std::numbers::pi * variance) + 1) + sums.aic_terms + 2;
  }

  static double StartingMean(double y, double) { return y; }
  static double TypicalCurvature(double) { return 1; }
};

}  // namespace

LossType GaussianType() { return GlmType<Gaussian>(); }

}  // namespace cofit
