#include "agent/family/losses.h"

#include <algorithm>

#include "common/check.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {

// The table of losses. Each row names the function, in the loss's own file, that describes it.
#define COFIT_LOSSES(ROW) \
  ROW(GaussianType)       \
  ROW(AbsoluteType)       \
  ROW(QuantileType)       \
  ROW(HuberType)          \
  ROW(BinomialType)       \
  ROW(PoissonType)        \
  ROW(GammaType)          \
  ROW(OrdinalType)        \
  ROW(MultinomialType)    \
  ROW(WeibullType)        \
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
  const std::vector<std::string> names = LossNames();
  if (std::ranges::count(names, name) == 0) {
    return BadInput("unknown loss {}.{} The choices are: {}.", Quoted(name),
                    DidYouMean(name, names), ListOf(names));
  }
  model.loss = name;
  if (LossTypeOf(model).Takes("quantile")) model.quantile = kDefaultQuantile;
  return absl::OkStatus();
}

const LossType& LossTypeOf(const ModelSettings& model) {
  const auto type = std::ranges::find(LossTypes(), model.loss, &LossType::name);
  COFIT_CHECK(type != LossTypes().end());
  return *type;
}

}  // namespace cofit
