// Finds the sums to which only a few of a site's rows contribute. docs/privacy.md gives the rules.
#ifndef COFIT_AGENT_PRIVACY_DOMINANCE_H_
#define COFIT_AGENT_PRIVACY_DOMINANCE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

// With fewer rows than this, any two dominate, and only their number can be judged.
inline constexpr int64_t kLeastRowsToCompare = 6;

// Each of these describes what it finds, such as "the term exp(50 * age)". `least` is the policy's
// min_level_rows, and at least 2.

// Terms, the response, the offset and the weights, each on its own. Its time follows the numbers
// stored. `loss` may be null.
std::vector<std::string> DominatedColumns(const Design& design, const Loss* loss, int64_t least);

// Products of a column that holds a comparison with another, as the pooled matrices have them.
std::vector<std::string> SparseProducts(const Design& design, int64_t least);

// Linear combinations of the columns.
std::vector<std::string> DominatedCombinations(const Design& design, int64_t least);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_DOMINANCE_H_
