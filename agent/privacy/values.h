// Finds the variables, and the combinations of columns, whose values single out a few rows. `least`
// is min_level_rows, and 2 or more.
#ifndef COFIT_AGENT_PRIVACY_VALUES_H_
#define COFIT_AGENT_PRIVACY_VALUES_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

// Whether a variable is a part whose own values matter. They do not if the whole only sorts the
// rows into groups of `least` rows or more, as a score that adds up indicators does.
bool IsTellingPart(const Design& design, int variable, int64_t least);

struct NarrowVariable {
  int variable;
  // The largest size, if all that is wrong is outliers, which others of that size would cover.
  std::optional<double> outlier;
};

// Numbers, and the parts that they are computed from, that differ from their median in too few rows
// or mostly in a few.
std::vector<NarrowVariable> NarrowVariables(const Design& design, int64_t least);

// Describes one, if there is any, among the columns, as columns.h numbers them, for which `used` is
// true.
std::vector<std::string> NarrowCombinations(const Design& design, const std::vector<bool>& used,
                                            int64_t least);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_VALUES_H_
