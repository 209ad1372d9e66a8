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
#include "agent/family/loss.h"
#include "agent/linalg/kernels.h"

namespace cofit {

template <typename L>
concept Link = requires(const L at, double number, View eta, Slice out, Loss::NullMoments moments) {
  { L::kIdentity } -> std::convertible_to<bool>;
  // What e^estimate is a ratio of, given the family's word for its mean.
  { L::Ratio(std::string_view()) } -> std::same_as<std::string_view>;
  // The second number is needed only for values, not for derivatives.
  L::Prepare(eta, out, out, /*for_values=*/true);
  L{number, number, number};
  { at.Mean() } -> std::same_as<Jet>;
  { L::MeanAt(number) } -> std::same_as<double>;
  { L::Eta(number) } -> std::same_as<double>;
  // See Loss. The last argument is the family's information where eta is the offset.
  { L::NullMomentsOf(number, number, number) } -> std::same_as<Loss::NullMoments>;
  { L::NullIntercept(moments) } -> std::same_as<double>;
};

// A mean that stands in for 0 where a logarithm is taken.
inline constexpr double kLeastMean = 1e-12;

// mean = eta
struct IdentityLink {
  static constexpr bool kIdentity = true;
  static std::string_view Ratio(std::string_view) { return ""; }
  static void Prepare(View, Slice, Slice, bool) {}
  static double MeanAt(double eta) { return eta; }
  static double Eta(double mean) { return mean; }
  static Loss::NullMoments NullMomentsOf(double y, double offset, double) { return {y, offset}; }
  static double NullIntercept(Loss::NullMoments means) { return means[0] - means[1]; }

  IdentityLink(double eta, const double&, const double&) : eta(eta) {}
  Jet Mean() const { return {eta, 1, 0}; }

  double eta;
};

// mean = e^eta
struct LogLink {
  static constexpr bool kIdentity = false;
  static std::string_view Ratio(std::string_view mean) { return mean; }
  static void Prepare(View eta, Slice e, Slice, bool) {
    std::ranges::copy(eta, e.begin());
    Exp(e);
  }
  static double MeanAt(double eta) { return std::exp(eta); }
  static double Eta(double mean) { return std::log(mean); }
  // Exact wherever the variance is a power of the mean.
  static Loss::NullMoments NullMomentsOf(double y, double offset, double information) {
    return {y * (information * std::exp(-offset)), information};
  }
  static double NullIntercept(Loss::NullMoments means) {
    return Eta((means[0] > 0 ? means[0] : kLeastMean) / means[1]);
  }

  LogLink(double eta, double e, const double&) : eta(eta), e(e) {}
  Jet Mean() const { return {e, e, e}; }
  Jet LogMean() const { return {eta, 1, 0}; }
  Jet Reciprocal() const { return (1 / e) * Jet{1, -1, 1}; }

  double eta, e;
};

// mean = 1 / (1 + e^-eta), written in e = exp(-|eta|), which cannot overflow.
struct LogitLink {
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
  static Loss::NullMoments NullMomentsOf(double y, double offset, double) { return {y, offset}; }
  static double NullIntercept(Loss::NullMoments means) {
    return Eta(std::clamp(means[0], kLeastMean, 1 - kLeastMean)) - means[1];
  }

  LogitLink(double eta, double e, double log1e)
      : eta(eta),
        log1e(log1e),
        p((eta > 0 ? 1 : e) * (1 / (1 + e))),
        q((eta > 0 ? e : 1) * (1 / (1 + e))) {}
  Jet Mean() const { return {p, p * q, p * q * (q - p)}; }
  Jet LogMean() const { return {(eta > 0 ? 0 : eta) - log1e, q, -p * q}; }
  Jet LogComplement() const { return {(eta > 0 ? -eta : 0) - log1e, -p, -p * q}; }  // Of 1 - mean.

  double eta, log1e;
  double p, q;  // The mean, and 1 less the mean.
};

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_LINK_H_
