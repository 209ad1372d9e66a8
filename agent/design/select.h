// Some of a design's rows, or some of its terms.
#ifndef COFIT_AGENT_DESIGN_SELECT_H_
#define COFIT_AGENT_DESIGN_SELECT_H_

#include <cstdint>
#include <span>

#include "agent/design/design.h"

namespace cofit {

// At most kBlockRows of the design's rows, in the order given.
RowBlock GatherBlock(const Design& design, std::span<const int64_t> rows);

// Only those rows, in the order given.
Design SelectRows(const Design& design, std::span<const int64_t> rows);

// Puts the rows in another order. `order` has each once.
void ReorderRows(Design& design, std::span<const int64_t> order);

// Only the terms `kept`, which ascend and include any intercept.
Design SelectTerms(const Design& design, std::span<const int> kept);

// Deals the rows evenly into folds, at random but alike in every run. A cluster stays together.
void DealFolds(Design& design, int folds);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_SELECT_H_
