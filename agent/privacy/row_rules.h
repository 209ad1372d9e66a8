// The policy's rules on a site's rows, as far as they can be applied before a run.
#ifndef COFIT_AGENT_PRIVACY_ROW_RULES_H_
#define COFIT_AGENT_PRIVACY_ROW_RULES_H_

#include "agent/privacy/decision.h"
#include "agent/privacy/declaration.h"
#include "common/site.h"

namespace cofit {

inline constexpr char kPoolingHint[] =
    " If other sites have more such rows, count = \"pooled\" lets theirs count too.";

enum class Effort {
  kBrief,     // One variable at a time.
  kThorough,  // Also their products and combinations.
};

// The declaration must have rows.
Decisions JudgeRows(const PolicySettings& policy, const Declaration& declaration, Effort effort);

// By min_rows and max_terms_per_row.
int64_t RowsNeeded(const PolicySettings& policy, const Design& design);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_ROW_RULES_H_
