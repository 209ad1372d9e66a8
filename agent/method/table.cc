#include "agent/method/table.h"

#include <algorithm>

#include "common/check.h"

namespace cofit {

const IterativeMethod& IterativeMethodOf(MethodKind kind) {
  constexpr IterativeMethod::Sends kEstimate{&kStateTopic, "estimate"};
  static const auto& methods = *new std::vector<IterativeMethod>{
      {MethodKind::kSubgradientAveraging,
       SubgradientAveraging,
       MoveResidual,
       {kEstimate, {&kSubgradientTopic, "subgradient"}}},
      {MethodKind::kProjectedSubgradient, ProjectedSubgradient, MoveResidual, {kEstimate}},
      {MethodKind::kProximal, Proximal, MoveResidual, {kEstimate}},
      {MethodKind::kDualAveraging,
       DualAveraging,
       DualAveragingResidual,
       {{&kSubgradientTopic, "running sum of subgradients"}}},
      {MethodKind::kAdmm, Admm, AdmmResidual, {kEstimate}},
  };
  const auto method = std::ranges::find(methods, kind, &IterativeMethod::kind);
  COFIT_CHECK(method != methods.end());
  return *method;
}

}  // namespace cofit
