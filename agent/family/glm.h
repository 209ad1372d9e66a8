// A generalised linear model's loss, made of a family and a link.
#ifndef COFIT_AGENT_FAMILY_GLM_H_
#define COFIT_AGENT_FAMILY_GLM_H_

#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <string_view>

#include "agent/family/link.h"
#include "agent/family/loss.h"
#include "agent/family/losses.h"
#include "agent/linalg/kernels.h"
#include "common/check.h"

namespace cofit {

// All that a family must say. `at` is the link at a row's eta. poisson.cc is a short example.
template <typename F, typename L = typename F::DefaultLink>
concept Family = Link<L> && requires(double y, double weight, L at, Likelihood::AicSums sums) {
  { F::kName } -> std::convertible_to<std::string_view>;      // In a study file.
  { F::kTitle } -> std::convertible_to<std::string_view>;     // Before "regression", in a report.
  { F::kMeanWord } -> std::convertible_to<std::string_view>;  // Before "ratio", under a log link.
  { F::kTakesTwoLevels } -> std::same_as<const bool&>;
  { F::kHasDispersion } -> std::same_as<const bool&>;
  { F::kLeastSquares } -> std::same_as<const bool&>;
  { F::kFirstFit } -> std::convertible_to<Likelihood::FirstFit>;
  { F::ResponseFault(y) } -> std::same_as<std::string_view>;
  // Minus the log-likelihood at a dispersion of 1, less any part that does not depend on the mean.
  // Its curvature is linear in y, so the information and the variance follow from it.
  { F::Loss(y, at) } -> std::same_as<Jet>;
  { F::Deviance(y, at) } -> std::same_as<double>;
  { F::AicTerm(y, at, weight) } -> std::same_as<double>;
  { F::Aic(sums) } -> std::same_as<double>;
  { F::StartingMean(y, /*scale=*/1.0) } -> std::same_as<double>;
  { F::TypicalCurvature(/*mean_response=*/y) } -> std::same_as<double>;
};

inline double XLogX(double x) { return x * (x - 1) != 0 ? x * std::log(x) : 0; }

// std::lgamma sets a global, so threads may not share it.
inline double LogGamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);
}

// A link at each row of a block.
template <Link L>
class LinkedRows {
 public:
  LinkedRows(View eta, bool for_values) : eta_(eta) {
    COFIT_CHECK(eta.size() <= kBlockRows);
    L::Prepare(eta, Slice(first_).first(eta.size()), Slice(second_).first(eta.size()), for_values);
  }

  L operator[](size_t i) const { return L{eta_[i], first_[i], second_[i]}; }

 private:
  View eta_;
  BlockValues first_, second_;
};

// Writes each part of `loss(y, link)` that is asked for. One loop for each can be vectorised.
template <Link L, typename Function>
COFIT_WIDE void FillParts(View y, View eta, const Loss::Parts out, const Function loss) {
  const LinkedRows<L> at(eta, !out.values.empty());
  const auto fill = [&](Slice part, double Jet::*field) {
    if (part.empty()) return;
    for (size_t i = 0; i < y.size(); ++i) part[i] = loss(y[i], at[i]).*field;
  };
  fill(out.values, &Jet::value);
  fill(out.slopes, &Jet::slope);
  fill(out.curvatures, &Jet::curvature);
}

template <typename F, Link L = typename F::DefaultLink>
requires Family<F, L>
class Glm final : public Loss, public Likelihood {
 public:
  Loss::Traits traits() const override {
    return {F::kTitle, L::Ratio(F::kMeanWord), L::kIdentity, F::kLeastSquares && L::kIdentity,
            F::kTakesTwoLevels};
  }
  Likelihood::Traits likelihood_traits() const override {
    return {F::kHasDispersion, F::kLeastSquares, F::kFirstFit};
  }
  const Likelihood* likelihood() const override { return this; }

  void Evaluate(View y, View eta, Parts out) const override {
    FillParts<L>(y, eta, out, [](double y, const L& at) { return F::Loss(y, at); });
  }

  void Measure(View y, View eta, View weight, Measures out) const override {
    const LinkedRows<L> rows(eta, /*for_values=*/true);
    for (size_t i = 0; i < y.size(); ++i) {
      const L at = rows[i];
      if (!out.deviance.empty()) out.deviance[i] = F::Deviance(y[i], at);
      if (!out.information.empty()) out.information[i] = Information(at);
      if (!out.pearson.empty())
        out.pearson[i] = std::pow(F::Loss(y[i], at).slope, 2) / Information(at);
      if (!out.aic.empty()) out.aic[i] = F::AicTerm(y[i], at, weight.empty() ? 1 : weight[i]);
    }
  }

  void GuessEta(View y, Slice eta) const override {
    // Many responses are 0 or 1, whose logarithms need to be taken only once.
    const double at_zero = StartingEta(0, 1), at_one = StartingEta(1, 1);
    for (size_t i = 0; i < y.size(); ++i) {
      const bool known = y[i] * (y[i] - 1) == 0;
      eta[i] = !known ? StartingEta(y[i], 1) : y[i] == 0 ? at_zero : at_one;
    }
  }

  NullMoments NullMomentsOf(double y, double offset) const override {
    return L::NullMomentsOf(y, offset, Information(LinkedRows<L>({&offset, 1}, false)[0]));
  }

  double NullIntercept(NullMoments means) const override { return L::NullIntercept(means); }
  double Mean(double eta) const override { return L::MeanAt(eta); }
  std::string_view ResponseFault(double y) const override { return F::ResponseFault(y); }
  double TypicalCurvature(double mean, double) const override { return F::TypicalCurvature(mean); }
  double Aic(const AicSums& sums) const override { return F::Aic(sums); }
  double StartingEta(double y, double scale) const override {
    return L::Eta(F::StartingMean(y, scale));
  }

 private:
  static double Information(const L& at) { return F::Loss(at.Mean().value, at).curvature; }
};

// The family's row in the table of losses.
template <Family F>
LossType GlmType() {
  return {F::kName, {}, [](const ModelSettings&) -> std::shared_ptr<const Loss> {
            return std::make_shared<Glm<F>>();
          }};
}

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_GLM_H_
