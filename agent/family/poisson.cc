#include "agent/family/glm.h"

namespace cofit {
namespace {

struct Poisson {
  using ConvexLinks = Links<LogLink, IdentityLink, SqrtLink>;
  using OtherLinks = Links<>;
  static constexpr char kName[] = "poisson";
  static constexpr char kLaw[] = "poisson";
  static constexpr char kTitle[] = "poisson";
  static constexpr char kMeanWord[] = "rate";
  static constexpr Interval kMeans = {0, INFINITY};
  static constexpr bool kTakesTwoLevels = false;
  static constexpr bool kHasDispersion = false;
  static constexpr bool kLeastSquares = false;
  static constexpr auto kFirstFit = Likelihood::FirstFit::kReweighted;

  static std::string_view ResponseFault(double y) {
    if (y >= 0) return {};
    return "but a poisson response cannot be negative. Correct the cell, or choose another loss";
  }

  static Jet Loss(double y, const auto& at) { return at.Mean() - y * at.LogMean(); }
  static double Deviance(double y, const auto& at) {
    if (y == 0) return 2 * at.Mean().value;
    const double excess = at.LogMean().value - std::log(y);
    // The quotient is far quicker, but near a perfect fit it loses digits.
    const double surplus = std::abs(excess) < 0.1 ? std::expm1(excess) : at.Mean().value / y - 1;
    return 2 * y * (surplus - excess);
  }

  static double AicTerm(double y, const auto& at, double weight) {
    return 2 * weight * (Loss(y, at).value + LogGamma(y + 1));
  }
  static double Aic(const Likelihood::AicSums& sums) { return sums.aic_terms; }

  static double StartingMean(double y, double scale) { return y + 0.1 * scale; }
  static double TypicalCurvature(double mean) { return mean > 0 ? mean : 1; }
};

}  // namespace

LossType PoissonType() { return GlmType<Poisson>(); }
LossType QuasiPoissonType() { return QuasiType<Poisson>("quasipoisson"); }

}  // namespace cofit
