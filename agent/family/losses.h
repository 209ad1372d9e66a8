// The losses that a study can name.
#ifndef COFIT_AGENT_FAMILY_LOSSES_H_
#define COFIT_AGENT_FAMILY_LOSSES_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "agent/family/law.h"
#include "agent/family/loss.h"
#include "common/study.h"

namespace cofit {

inline constexpr double kDefaultQuantile = 0.5;

// What kind of model a loss gives, and so what its response is.
enum class Form {
  kRowLoss,      // A number, with a Loss of one linear predictor.
  kOrdinal,      // Levels in order.
  kMultinomial,  // Levels.
  kLifetime,     // Surv(time, event), with a law for the time's logarithm.
  kCox,          // That, or Surv(start, stop, event).
};

struct LinkType {
  std::string_view name;
  // A row's Loss knows these by itself.
  const Law* law = nullptr;
  std::string_view ratio = "";  // What e^estimate is a ratio of.
};

struct LossType {
  std::string_view name;
  std::vector<std::string_view> keys;  // Of [model], which only some losses take.
  std::shared_ptr<const Loss> (*make)(const ModelSettings&);  // Null unless the form is kRowLoss.
  Form form = Form::kRowLoss;
  std::vector<LinkType> links = {{"identity"}};  // The default first.
  std::string_view alias = "";                   // Another name, from R.
  bool unit_scale = false;                       // Of a lifetime's law, and so no parameter.

  bool Takes(std::string_view key) const;
};

std::span<const LossType> LossTypes();
std::vector<std::string> LossNames();

// Sets the loss, and the defaults of its keys. An error lists the choices, and leaves the place to
// the caller.
absl::Status ChooseLoss(std::string_view name, ModelSettings& model);

// Likewise, once the loss is chosen.
absl::Status ChooseLink(std::string_view name, ModelSettings& model);

// For a model whose loss is known.
const LossType& LossTypeOf(const ModelSettings& model);
const LinkType& LinkTypeOf(const ModelSettings& model);
// For a model of the form kRowLoss.
inline std::shared_ptr<const Loss> MakeLoss(const ModelSettings& model) {
  return LossTypeOf(model).make(model);
}

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_LOSSES_H_
