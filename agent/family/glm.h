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

template <Link... L>
struct Links {};

template <Link First, Link... Rest>
First FirstOf(Links<First, Rest...>);

template <typename F>
using DefaultLink = decltype(FirstOf(typename F::ConvexLinks()));

// All that a family must say. `at` is the link at a row's eta. poisson.cc is a short example. A
// family with a parameter is made from the ModelSettings.
template <typename F, typename L = DefaultLink<F>>
concept Family = requires(const F f, double y, double weight, L at, Likelihood::AicSums sums) {
  typename F::ConvexLinks;  // Those under which its loss is convex, with the default first.
  typename F::OtherLinks;
  { F::kName } -> std::convertible_to<std::string_view>;      // In a study file.
  { F::kLaw } -> std::convertible_to<std::string_view>;       // R's name for it.
  { F::kTitle } -> std::convertible_to<std::string_view>;     // Before "regression", in a report.
  { F::kMeanWord } -> std::convertible_to<std::string_view>;  // Before "ratio", under a log link.
  { F::kMeans } -> std::same_as<const Interval&>;
  { F::kTakesTwoLevels } -> std::same_as<const bool&>;
  { F::kHasDispersion } -> std::same_as<const bool&>;
  { F::kLeastSquares } -> std::same_as<const bool&>;
  { F::kFirstFit } -> std::convertible_to<Likelihood::FirstFit>;
  { F::ResponseFault(y) } -> std::same_as<std::string_view>;
  // Minus the log-likelihood at a dispersion of 1, less any part that does not depend on the mean.
  // Its curvature is linear in y, so the information and the variance follow from it.
  { f.Loss(y, at) } -> std::same_as<Jet>;
  { f.Deviance(y, at) } -> std::same_as<double>;
  { f.AicTerm(y, at, weight) } -> std::same_as<double>;
  { F::Aic(sums) } -> std::same_as<double>;
  { F::StartingMean(y, /*scale=*/1.0) } -> std::same_as<double>;
  { f.TypicalCurvature(/*mean_response=*/y) } -> std::same_as<double>;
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
void FillPartsPlainly(View y, View eta, const Loss::Parts out, const Function loss) {
  const LinkedRows<L> at(eta, !out.values.empty());
  const auto fill = [&](Slice part, double Jet::*field) {
    if (part.empty()) return;
    for (size_t i = 0; i < y.size(); ++i) part[i] = loss(y[i], at[i]).*field;
  };
  fill(out.values, &Jet::value);
  fill(out.slopes, &Jet::slope);
  fill(out.curvatures, &Jet::curvature);
}

template <Link L, typename Function>
COFIT_WIDE void FillParts(View y, View eta, const Loss::Parts out, const Function loss) {
  FillPartsPlainly<L>(y, eta, out, loss);
}

template <typename F, Link L = DefaultLink<F>>
requires Family<F, L>
class Glm final : public Loss, public Likelihood {
 public:
  // With `quasi`, the dispersion is estimated and the law is not assumed.
  explicit Glm(const ModelSettings& model = {}, bool convex = true, bool quasi = false)
      : family_(MakeFamily(model)), convex_(convex), quasi_(quasi) {
    title_ = std::string(quasi ? "quasi-" : "") + (kDefault ? F::kTitle : F::kLaw);
    if (!kDefault) title_ = std::string(L::kName) + "-link " + title_;
    // A link such as the logarithm has no negative mean.
    if (std::isnan(L::Eta(-1))) means_.low = std::max(means_.low, 0.0);
    const double ends[] = {L::Eta(means_.low), L::Eta(means_.high)};
    etas_ = {std::min(ends[0], ends[1]), std::max(ends[0], ends[1])};
  }

  Loss::Traits traits() const override {
    constexpr bool kLinear = F::kLeastSquares && L::kIdentity;
    return {title_, L::Ratio(F::kMeanWord), kLinear, kLinear, F::kTakesTwoLevels, convex_, etas_};
  }

  Likelihood::Traits likelihood_traits() const override {
    return {F::kHasDispersion || quasi_, F::kLeastSquares,
            kDefault ? F::kFirstFit : FirstFit::kNullModel, quasi_};
  }

  const Likelihood* likelihood() const override { return this; }

  // Only the default link is worth the time that wide loops take to compile.
  void Evaluate(View y, View eta, Parts out) const override {
    const auto loss = [family = family_](double y, const L& at) { return family.Loss(y, at); };
    if constexpr (kDefault) {
      FillParts<L>(y, eta, out, loss);
    } else {
      FillPartsPlainly<L>(y, eta, out, loss);
    }
  }

  void Measure(View y, View eta, View weight, Measures out) const override {
    const LinkedRows<L> rows(eta, /*for_values=*/true);
    for (size_t i = 0; i < y.size(); ++i) {
      const L at = rows[i];
      if (!out.deviance.empty()) out.deviance[i] = family_.Deviance(y[i], at);
      if (!out.information.empty()) out.information[i] = Information(at);
      if (!out.pearson.empty()) {
        const double slope = family_.Loss(y[i], at).slope;
        out.pearson[i] = slope == 0 ? 0 : slope * slope / Information(at);
      }
      if (!out.aic.empty()) out.aic[i] = family_.AicTerm(y[i], at, weight.empty() ? 1 : weight[i]);
    }
  }

  void GuessEta(View y, Slice eta) const override {
    if (!kDefault) return void(std::ranges::fill(eta, 0));
    // Many responses are 0 or 1, whose logarithms need to be taken only once.
    const std::array at = {StartingEta(0, 1), StartingEta(1, 1)};
    for (size_t i = 0; i < y.size(); ++i) {
      const bool known = y[i] * (y[i] - 1) == 0;
      eta[i] = known ? at[y[i] == 1] : StartingEta(y[i], 1);
    }
  }

  NullMoments NullMomentsOf(double y, double offset) const override {
    if constexpr (kOwnNullMoments) return L::NullMomentsOf(y, offset, InformationAt(offset));
    return {y, offset};
  }

  double NullIntercept(NullMoments means) const override {
    if constexpr (kOwnNullMoments) return L::NullIntercept(means);
    return EtaNear(means[0]) - means[1];
  }

  double TypicalCurvature(double mean, double) const override {
    return kDefault ? family_.TypicalCurvature(mean) : InformationAt(EtaNear(mean));
  }

  double Mean(double eta) const override { return L::MeanAt(eta); }
  std::string_view ResponseFault(double y) const override { return F::ResponseFault(y); }
  double Aic(const AicSums& sums) const override { return F::Aic(sums); }
  double StartingEta(double y, double scale) const override {
    return L::Eta(F::StartingMean(y, scale));
  }

 private:
  static constexpr bool kDefault = std::is_same_v<L, DefaultLink<F>>;
  static constexpr bool kOwnNullMoments = kDefault && std::is_same_v<L, LogLink>;

  static F MakeFamily(const ModelSettings& model) {
    if constexpr (std::is_empty_v<F>) {
      return {};
    } else {
      return F(model);
    }
  }

  double Information(const L& at) const { return family_.Loss(at.Mean().value, at).curvature; }
  double InformationAt(double eta) const { return Information(LinkedRows<L>({&eta, 1}, false)[0]); }
  double EtaNear(double mean) const {
    return L::Eta(std::clamp(mean, means_.low + kLeastMean, means_.high - kLeastMean));
  }

  F family_;
  bool convex_, quasi_;
  std::string title_;
  Interval means_ = F::kMeans, etas_;
};

// The family's loss under the model's link, if that is one of these.
template <Family F, Link... L>
std::shared_ptr<const Loss> MakeGlm(Links<L...>, const ModelSettings& model,
                                    [[maybe_unused]] bool convex, [[maybe_unused]] bool quasi) {
  [[maybe_unused]] const std::string_view link =
      model.link.empty() ? DefaultLink<F>::kName : std::string_view(model.link);
  const Loss* loss = nullptr;
  ((loss = link == L::kName ? new Glm<F, L>(model, convex, quasi) : loss), ...);
  return std::shared_ptr<const Loss>(loss);
}

// The family's row in the table of losses.
template <Family F, bool kQuasi = false>
LossType GlmType() {
  const auto make = [](const ModelSettings& model) {
    const auto convex = MakeGlm<F>(typename F::ConvexLinks(), model, true, kQuasi);
    return convex ? convex : MakeGlm<F>(typename F::OtherLinks(), model, false, kQuasi);
  };
  const auto names = []<Link... A, Link... B>(Links<A...>, Links<B...>) {
    return std::vector<LinkType>{{A::kName}..., {B::kName}...};
  };
  return {.name = F::kName,
          .make = make,
          .links = names(typename F::ConvexLinks(), typename F::OtherLinks()),
          .alias = F::kLaw};
}

template <Family F>
LossType QuasiType(std::string_view name) {
  LossType type = GlmType<F, /*kQuasi=*/true>();
  type.name = type.alias = name;
  return type;
}

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_GLM_H_
