#include "agent/model/setup/term_scales.h"

#include <numeric>

#include "agent/model/parameters.h"
#include "agent/model/setup/whitening.h"
#include "common/error.h"

namespace cofit {
namespace {

// Stands in for a lambda that is still to be chosen. Whitening needs it only roughly.
constexpr double kTypicalLambda = 1e-3;

}  // namespace

absl::Status CheckLevels(const ModelSettings& model, const Design& design, const Means& means) {
  std::vector<std::string> absent;
  for (size_t k = 0; k < design.classes.size(); ++k) {
    if (means.classes[k] == 0)
      absent.push_back(Quoted(design.classes[k]) + " of " + design.response);
  }
  for (size_t k = 0; k < design.levels.size() && !model.drop_aliased && !model.penalised(); ++k) {
    const LevelCount& level = design.levels[k];
    if (means.sites_with_level[k] == 0)
      absent.push_back(Quoted(level.label) + " of " + level.column);
  }
  if (absent.empty()) return absl::OkStatus();
  return NoAnswer(
      "no site has a usable row with the level {}, so its effect cannot be estimated. "
      "Check its spelling, or remove it from `levels` in the study. If a subset leaves it out, set "
      "aliased = \"drop\".",
      ListOf(absent));
}

Vector Deviations(const Gram& gram, const Means& means) {
  return (gram.terms.diagonal() - (means.terms - gram.centre).cwiseAbs2()).cwiseMax(0).cwiseSqrt();
}

std::vector<int> RedundantTerms(const ModelSettings& model, const Design& design,
                                std::span<const int> places, const Gram& gram) {
  if (!model.drop_aliased)
    return model.penalised() && model.standardize ? ConstantTerms(gram) : std::vector<int>();
  std::vector<int> order(design.terms.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int j) { return places[j]; });
  std::vector<int> terms = DependentTerms({gram.centre(order), Submatrix(gram.terms, order)});
  for (int& term : terms) term = order[term];
  return terms;
}

Vector PenaltyFactors(const ModelSettings& model, std::span<const int> slope_of,
                      const Vector& deviations) {
  Vector factors = Vector::Zero(slope_of.size());
  for (size_t j = 0; j < slope_of.size(); ++j) {
    if (slope_of[j] != Parameters::kNoSlope)
      factors[j] = model.standardize ? deviations[slope_of[j]] : 1;
  }
  return factors;
}

absl::StatusOr<Coordinates> WhitenTerms(const ModelSettings& model, const Design& design,
                                        const Gram& gram, const Vector& deviations,
                                        double curvature) {
  Parameters terms;
  terms.AddTerms(design, design.places);
  const Penalty penalty =
      ElasticNet(Coordinates(gram.centre), PenaltyFactors(model, terms.slope_of, deviations),
                 model.cross_validation ? kTypicalLambda : model.lambda, model.alpha);
  return Whiten(gram, penalty.ridge() / curvature, penalty.lasso() + penalty.ridge(), design.terms);
}

}  // namespace cofit
