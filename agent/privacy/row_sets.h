// The rules for sums that run over only some of a site's rows, or that set its rows against each
// other: folds, risk sets and clusters.
#ifndef COFIT_AGENT_PRIVACY_ROW_SETS_H_
#define COFIT_AGENT_PRIVACY_ROW_SETS_H_

#include "agent/privacy/row_rules.h"

namespace cofit {

// `whole` is what the policy has decided of all the rows together.
Decisions JudgeRowSets(const PolicySettings& policy, const Declaration& declaration,
                       const Decisions& whole, Effort effort);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_ROW_SETS_H_
