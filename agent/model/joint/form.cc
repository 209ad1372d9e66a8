#include "agent/model/joint/form.h"

#include "agent/family/losses.h"

namespace cofit {

std::unique_ptr<JointForm> JointFormOf(const ModelSettings& model) {
  switch (LossTypeOf(model).form) {
    case Form::kOrdinal:
      return MakeOrdinalForm(model);
    case Form::kMultinomial:
      return MakeMultinomialForm(model);
    case Form::kLifetime:
      return MakeLifetimeForm(model);
    case Form::kCox:
      return MakeCoxForm(model);
    case Form::kRowLoss:
      break;
  }
  return nullptr;
}

}  // namespace cofit
