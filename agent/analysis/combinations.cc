#include "agent/analysis/model.h"
#include "agent/family/losses.h"
#include "agent/family/robust.h"
#include "common/error.h"

namespace cofit {

absl::Status CheckCombination(const Study& study, bool constrained) {
  const ModelSettings& model = study.model;
  const auto fault = [&](const std::string& text) {
    return BadInput("{}: {}", model.formula.where, text);
  };
  const bool exact = study.method.kind == MethodKind::kNewton;
  const bool estimates_theta = LossTypeOf(model).Takes("theta") && !model.theta;
  if (!exact && !study.method.precondition && (model.cross_validation || estimates_theta)) {
    return fault(
        fmt::format("{} is chosen by steps of newton, which need `precondition`. Remove that key, "
                    "or give one number.",
                    estimates_theta ? "`theta`" : "`lambda`"));
  }
  if (model.cross_validation && estimates_theta) {
    return fault(
        "deviances at different thetas cannot be compared, so cross-validation needs a given one. "
        "Fit the model without a penalty, and set `theta` to its estimate.");
  }
  if (LossTypeOf(model).form != Form::kRowLoss) return absl::OkStatus();

  const std::shared_ptr<const Loss> loss = MakeLoss(model);
  if (const RobustLoss* robust = loss->robust(); robust != nullptr && model.cross_validation) {
    if (robust->automatic()) {
      return fault(
          "losses of different widths cannot be compared, so cross-validation needs a given one. "
          "Set `smoothing` or `huber_delta` to a number.");
    }
    if (robust->corner().width == 0 && model.cross_validation->lambdas.empty())
      return fault(
          "a loss with a kink has no slope from which to start a path. List the lambdas to try.");
  }
  if (loss->traits().convex || (exact && !constrained && !model.penalised()))
    return absl::OkStatus();
  return fault(
      fmt::format("the {} loss is not convex under the {} link, and {} needs a convex cost. Use "
                  "the default link, "
                  "or fit with newton and with no penalty or constraint.",
                  model.loss, model.link,
                  !exact        ? Name(study.method.kind)
                  : constrained ? "a constraint"
                                : "a penalty"));
}

}  // namespace cofit
