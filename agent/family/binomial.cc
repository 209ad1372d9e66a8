#include "agent/family/glm.h"

namespace cofit {
namespace {

struct Binomial {
  using ConvexLinks = Links<LogitLink, ProbitLink, CloglogLink, LogLink, IdentityLink>;
  using OtherLinks = Links<>;
  static constexpr char kName[] = "logistic";
  static constexpr char kLaw[] = "binomial";
  static constexpr char kTitle[] = "logistic";
  static constexpr char kMeanWord[] = "risk";
  static constexpr Interval kMeans = {0, 1};
  static constexpr bool kTakesTwoLevels = true;
  static constexpr bool kHasDispersion = false;
  static constexpr bool kLeastSquares = false;
  static constexpr auto kFirstFit = Likelihood::FirstFit::kSlopesOnly;

  static std::string_view ResponseFault(double y) {
    if (y >= 0 && y <= 1) return {};
    return "but a logistic response lies between 0 and 1. Correct the cell, or declare the "
           "column's two `levels` in the study";
  }

  static Jet Loss(double y, const auto& at) {
    return (y - 1) * at.LogComplement() - y * at.LogMean();
  }
  static double Deviance(double y, const auto& at) {
    return 2 * (Loss(y, at).value + (XLogX(y) + XLogX(1 - y)));
  }

  // R takes the weight for a number of trials, and rounds it.
  static double AicTerm(double y, const auto& at, double weight) {
    if (weight == 1 && y * (y - 1) == 0) return 2 * Loss(y, at).value;
    const double trials = std::nearbyint(weight), events = std::nearbyint(weight * y);
    if (trials == 0) return 0;
    const double log_orders =
        events == 0 || events == trials
            ? 0
            : LogGamma(trials + 1) - LogGamma(events + 1) - LogGamma(trials - events + 1);
    return 2 * (trials * Loss(events / trials, at).value - log_orders);
  }
  static double Aic(const Likelihood::AicSums& sums) { return sums.aic_terms; }

  // Its logit is the first Newton step from a mean of one half.
  static double StartingMean(double y, double) { return LogitLink::MeanAt(4 * y - 2); }
  // Where events are rare, rows that have them curve more than the mean suggests.
  static double TypicalCurvature(double mean) {
    return std::clamp(3 * mean * (1 - mean), 1e-6, 0.25);
  }
};

}  // namespace

LossType BinomialType() { return GlmType<Binomial>(); }
LossType QuasiBinomialType() { return QuasiType<Binomial>("quasibinomial"); }

}  // namespace cofit
