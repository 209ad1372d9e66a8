#ifndef COFIT_AGENT_MODEL_INFERENCE_WALD_H_
#define COFIT_AGENT_MODEL_INFERENCE_WALD_H_

#include <cstdint>
#include <optional>

#include "agent/model/inference/statistics.h"

namespace cofit {

// With `degrees` of freedom the statistic follows Student's t, and otherwise the normal law. The
// standard error must be positive.
Inference WaldTest(double estimate, double std_error, std::optional<int64_t> degrees);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_WALD_H_
