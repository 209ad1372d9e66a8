// The constants of poly() and scale(), from masked sums over the rows that the model uses.
#ifndef COFIT_AGENT_MODEL_SETUP_BASES_H_
#define COFIT_AGENT_MODEL_SETUP_BASES_H_

#include <optional>

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/network/network.h"
#include "common/study.h"

namespace cofit {

// The number of rows, and sums of each call's argument to the powers up to twice its degree.
inline constexpr Topic kBasesTopic{"bases", Content::kSetUp};

bool HasPooledBases(const ModelSettings& model);

// Zero if the design has no such call.
size_t LongestBasesSum(const Design& design);

// Stores the constants in `model.bases`, and gives the design with the final columns; nothing if it
// has no such call. It usually takes two or three rounds. The rows may be in any order.
Task<absl::StatusOr<std::optional<Design>>> PoolBases(Network& network, const Design& design,
                                                      ModelSettings& model);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_BASES_H_
