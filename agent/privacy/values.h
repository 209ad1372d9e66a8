// Finds the variables, and the combinations of columns, whose values single out a few rows. Each
// function describes what it finds, such as "exp(50 * age)". `least` is min_level_rows, and 2 or
// more.
#ifndef COFIT_AGENT_PRIVACY_VALUES_H_
#define COFIT_AGENT_PRIVACY_VALUES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

// Whether a variable is a part whose own values matter. They do not if the whole only sorts the
// rows into groups of `least` rows or more, as a score that adds up indicators does.
bool IsTellingPart(const Design& design, int variable, int64_t least);

// Numbers, and the parts that they are computed from, that differ from their median in too few rows
// or mostly in a few.
std::vector<std::string> NarrowVariables(const Design& design, int64_t least);

// Among the columns, as columns.h numbers them, for which `used` is true.
std::vector<std::string> NarrowCombinations(const Design& design, const std::vector<bool>& used,
                                            int64_t least);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_VALUES_H_
