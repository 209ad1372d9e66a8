// Quick proofs that no few rows dominate, which spare a large site the search for such rows. Each
// leaves a wide margin for rounding, so it never changes a decision. False proves nothing.
#ifndef COFIT_AGENT_PRIVACY_SCREENS_H_
#define COFIT_AGENT_PRIVACY_SCREENS_H_

#include <cstdint>

#include "agent/design/design.h"

namespace cofit {

// Of evenly spaced rows of column `j`: a centre that a few cannot move.
double RoughMedian(const Design& design, int j);

// At least `least` rows differ from `centre` in column `j`, and no two hold 90% of its weighted
// squares about that.
bool ColumnIsSpread(const Design& design, int j, double centre, int64_t least);

// Every row's leverage is under 0.45, among the first `columns` columns and a constant.
bool LeveragesAreLow(const Design& design, int columns);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_SCREENS_H_
