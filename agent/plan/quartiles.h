// Finds quartiles from masked counts, none of which differs from another by only a few rows.
//
// Each site first counts its rows below each point of a grid, and rounds those counts to multiples
// of its min_level_rows. That places every quartile to within a few ranks. Then it counts exactly,
// but only at the points that are still in doubt.
#ifndef COFIT_AGENT_PLAN_QUARTILES_H_
#define COFIT_AGENT_PLAN_QUARTILES_H_

#include <vector>

#include "agent/network/network.h"

namespace cofit {

inline constexpr Topic kQuartilesTopic{"quartiles", Content::kResult};

// One column in one group, or in all.
struct QuartileSearch {
  // Of the pooled rows. `whole` is whether all values are whole numbers.
  double rows = 0, mean = 0, deviation = 0;
  bool whole = false;
  std::vector<double> quartiles =
      {};  // As R's quantile() defines them. Empty if there are too few rows.
};

struct ColumnQuartiles {
  std::vector<std::vector<double>> own;  // This site's values in each group, sorted.
  std::vector<QuartileSearch> searches;  // For each group, and last for all.
};

size_t LongestQuartilesSum(size_t searches);

// `least` is this site's min_level_rows, and `slack` the sum over the sites of half of that,
// rounded down. If `guarded`, the site repeats an exact count in place of one that is fewer than
// `least` from it.
Task<void> FindQuartiles(Network& network, std::vector<ColumnQuartiles>& columns, int64_t least,
                         double slack, bool guarded);

}  // namespace cofit

#endif  // COFIT_AGENT_PLAN_QUARTILES_H_
