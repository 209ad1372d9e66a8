#include "agent/family/losses.h"

#include <algorithm>

#include "common/check.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {

// The table of losses. Each row names the function, in the loss's own file, that describes it.
#define COFIT_LOSSES(ROW)   \
  ROW(GaussianType)         \
  ROW(AbsoluteType)         \
  ROW(QuantileType)         \
  ROW(HuberType)            \
  ROW(BinomialType)         \
  ROW(QuasiBinomialType)    \
  ROW(PoissonType)          \
  ROW(QuasiPoissonType)     \
  ROW(NegativeBinomialType) \
  ROW(GammaType)            \
  ROW(OrdinalType)          \
  ROW(MultinomialType)      \
  ROW(WeibullType)          \
  ROW(ExponentialType)      \
  ROW(LognormalType)        \
  ROW(LoglogisticType)      \
  ROW(CoxType)

#define COFIT_DECLARE(function) LossType function();
COFIT_LOSSES(COFIT_DECLARE)

std::span<const LossType> LossTypes() {
#define COFIT_CALL(function) function(),
  static const auto& types = *new std::vector<LossType>{COFIT_LOSSES(COFIT_CALL)};
  return types;
}

bool LossType::Takes(std::string_view key) const { return std::ranges::count(keys, key) > 0; }

std::vector<std::string> LossNames() {
  std::vector<std::string> names;
  for (const LossType& type : LossTypes()) names.emplace_back(type.name);
  return names;
}

absl::Status ChooseLoss(std::string_view name, ModelSettings& model) {
  for (const LossType& type : LossTypes()) {
    if (!name.empty() && name == type.alias) name = type.name;
  }
  const std::vector<std::string> names = LossNames();
  if (std::ranges::count(names, name) == 0) {
    return BadInput("unknown loss {}.{} The choices are: {}.", Quoted(name),
                    DidYouMean(name, names), ListOf(names, std::ssize(names)));
  }
  model.loss = name;
  if (LossTypeOf(model).Takes("quantile")) model.quantile = kDefaultQuantile;
  if (LossTypeOf(model).Takes("ties")) model.ties = Ties::kEfron;
  return absl::OkStatus();
}

absl::Status ChooseLink(std::string_view name, ModelSettings& model) {
  std::vector<std::string> names;
  for (const LinkType& link : LossTypeOf(model).links) names.emplace_back(link.name);
  if (std::ranges::count(names, name) == 0) {
    return BadInput("the loss {} has no link {}.{} The choices are: {}.", Quoted(model.loss),
                    Quoted(name), DidYouMean(name, names), ListOf(names));
  }
  model.link = name == names[0] ? "" : name;
  return absl::OkStatus();
}

const LinkType& LinkTypeOf(const ModelSettings& model) {
  const std::vector<LinkType>& links = LossTypeOf(model).links;
  const auto link = std::ranges::find(links, model.link, &LinkType::name);
  return link == links.end() ? links[0] : *link;
}

const LossType& LossTypeOf(const ModelSettings& model) {
  const auto type = std::ranges::find(LossTypes(), model.loss, &LossType::name);
  COFIT_CHECK(type != LossTypes().end());
  return *type;
}

}  // namespace cofit
