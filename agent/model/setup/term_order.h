// With "." in the formula, each site's terms follow its own table. The members then work in an
// order that depends on the names alone, and report in the first member's.
#ifndef COFIT_AGENT_MODEL_SETUP_TERM_ORDER_H_
#define COFIT_AGENT_MODEL_SETUP_TERM_ORDER_H_

#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/network/network.h"

namespace cofit {

inline constexpr Topic kTermOrderTopic{"order of terms", Content::kSetUp};

// Gives the first member's Design::places. BadInput(), at every member, if their terms differ.
Task<absl::StatusOr<std::vector<int>>> AgreeOnTerms(Network& network, const Design& design);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_TERM_ORDER_H_
