// A link ties a row's mean to its linear predictor eta. An object is the link at one eta, and gives
// the functions of the mean that families are written in, each without loss of digits.
//
// The exponentials of many rows are several times quicker together. So Prepare() works out up to
// two numbers for each row, and the object is made from eta and those.
#ifndef COFIT_AGENT_FAMILY_LINK_H_
#define COFIT_AGENT_FAMILY_LINK_H_

#include <algorithm>
#include <cmath>
#include <concepts>
#include <string_view>

#include "agent/family/jet.h"
#include "agent/family/law.h"
#include "agent/family/loss.h"
#include "agent/linalg/kernels.h"

namespace cofit {

template <typename L>
concept Link = requires(const L at, double number, View eta, Slice out) {
  { L::kName } -> std::convertible_to<std::string_view>;
  { L::kIdentity } -> std::convertible_to<bool>;
  // What e^estimate is a ratio of, given the family's word for its mean.
  { L::Ratio(std::string_view()) } -> std::same_as<std::string_view>;
  // The second number is needed only for values, not for derivatives.
  L::Prepare(eta, out, out, /*for_values=*/true);
  L{number, number, number};
  { at.Mean() } -> std::same_as<Jet>;
  { L::MeanAt(number) } -> std::same_as<double>;
  { L::Eta(number) } -> std::same_as<double>;
};

// A mean that stands in for 0 where a logarithm is taken.
inline constexpr double kLeastMean = 1e-12;

// What follows from the mean, for a link that needs no care for digits.
template <typename L>
struct FromMean {
  static constexpr bool kIdentity = false;
  static std::string_view Ratio(std::string_view) { return ""; }
  static void Prepare(View, Slice, Slice, bool) {}
  Jet LogMean() const { return Log(mean()); }
  Jet LogComplement() const { return Log1p(-1 * mean()); }  // Of 1 - mean.
  Jet Reciprocal() const { return Inverse(mean()); }

 private:
  Jet mean() const { return static_cast<const L&>(*this).Mean(); }
};

// mean = eta
struct IdentityLink : FromMean<IdentityLink> {
  static constexpr char kName[] = "identity";
  static constexpr bool kIdentity = true;
  static double MeanAt(double eta) { return eta; }
  static double Eta(double mean) { return mean; }

  IdentityLink(double eta, const double&, const double&) : eta(eta) {}
  Jet Mean() const { return {eta, 1, 0}; }

  double eta;
};

// mean = 1 / eta
struct InverseLink : FromMean<InverseLink> {
  static constexpr char kName[] = "inverse";
  static double MeanAt(double eta) { return 1 / eta; }
  static double Eta(double mean) { return 1 / mean; }

  InverseLink(double eta, const double&, const double&) : eta(eta) {}
  Jet Mean() const { return Inverse(Reciprocal()); }
  Jet Reciprocal() const { return {eta, 1, 0}; }

  double eta;
};

// mean = eta^2
struct SqrtLink : FromMean<SqrtLink> {
  static constexpr char kName[] = "sqrt";
  static double MeanAt(double eta) { return eta * eta; }
  static double Eta(double mean) { return std::sqrt(mean); }

  SqrtLink(double eta, const double&, const double&) : eta(eta) {}
  Jet Mean() const { return Square({eta, 1, 0}); }

  double eta;
};

// The mean is the chance that a latent error lies below eta.
template <const Law& kLaw>
struct LatentLink : FromMean<LatentLink<kLaw>> {
  static double MeanAt(double eta) { return kLaw.Cdf(eta); }
  static double Eta(double mean) { return kLaw.Quantile(mean); }

  LatentLink(double eta, const double&, const double&) : eta(eta) {}
  Jet Mean() const { return Exp(LogMean()); }
  Jet LogMean() const { return kLaw.log_cdf(eta); }
  Jet LogComplement() const { return kLaw.log_survival(eta); }

  double eta;
};

struct ProbitLink : LatentLink<kNormalLaw> {
  static constexpr char kName[] = "probit";
  using LatentLink::LatentLink;
};

struct CloglogLink : LatentLink<kMinimumLaw> {
  static constexpr char kName[] = "cloglog";
  static std::string_view Ratio(std::string_view) { return "hazard"; }
  using LatentLink::LatentLink;
};

// mean = e^eta
struct LogLink {
  static constexpr char kName[] = "log";
  static constexpr bool kIdentity = false;
  static std::string_view Ratio(std::string_view mean) { return mean; }
  static void Prepare(View eta, Slice e, Slice, bool) {
    std::ranges::copy(eta, e.begin());
    Exp(e);
  }
  static double MeanAt(double eta) { return std::exp(eta); }
  static double Eta(double mean) { return std::log(mean); }
  // See Loss. `information` is the family's where eta is the offset. These are exact wherever the
  // variance is a power of the mean.
  static Loss::NullMoments NullMomentsOf(double y, double offset, double information) {
    return {y * (information * std::exp(-offset)), information};
  }
  static double NullIntercept(Loss::NullMoments means) {
    return Eta((means[0] > 0 ? means[0] : kLeastMean) / means[1]);
  }

  LogLink(double eta, double e, const double&) : eta(eta), e(e) {}
  Jet Mean() const { return {e, e, e}; }
  Jet LogMean() const { return {eta, 1, 0}; }
  Jet LogComplement() const { return Log1p(-1 * Mean()); }
  Jet Reciprocal() const { return (1 / e) * Jet{1, -1, 1}; }

  double eta, e;
};

// mean = 1 / (1 + e^-eta), written in e = exp(-|eta|), which cannot overflow.
struct LogitLink {
  static constexpr char kName[] = "logit";
  static constexpr bool kIdentity = false;
  static std::string_view Ratio(std::string_view) { return "odds"; }
  static void Prepare(View eta, Slice e, Slice log1e, bool for_values) {
    for (size_t i = 0; i < eta.size(); ++i) e[i] = -std::abs(eta[i]);
    Exp(e);
    std::ranges::copy(e, log1e.begin());
    if (for_values) Log1p(log1e);
  }
  static double MeanAt(double eta) { return 1 / (1 + std::exp(-eta)); }
  static double Eta(double mean) { return std::log(mean / (1 - mean)); }

  // As e is at most 1, a maximum chooses between them, where a branch would often be mispredicted.
  LogitLink(double eta, double e, double log1e)
      : eta(eta),
        log1e(log1e),
        p(std::max<double>(e, eta > 0) * (1 / (1 + e))),
        q(std::max<double>(e, eta <= 0) * (1 / (1 + e))) {}
  Jet Mean() const { return {p, p * q, p * q * (q - p)}; }
  Jet LogMean() const { return {std::min(eta, 0.0) - log1e, q, -p * q}; }
  Jet LogComplement() const { return {std::min(0.0, -eta) - log1e, -p, -p * q}; }  // Of 1 - mean.

  double eta, log1e;
  double p, q;  // The mean, and 1 less the mean.
};

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_LINK_H_
