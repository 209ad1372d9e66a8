// What a site's [policy] refuses. docs/policy.md gives the rules.
#ifndef COFIT_AGENT_PRIVACY_POLICY_H_
#define COFIT_AGENT_PRIVACY_POLICY_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "agent/privacy/declaration.h"
#include "agent/privacy/row_rules.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// All that can be decided before a run, but for what the ledger says.
Decisions ApplyPolicy(const PolicySettings& policy, const Study& study,
                      const Declaration& declaration, Effort effort = Effort::kThorough);

// The rules on rows alone, for the declaration and each of its parts.
Decisions JudgeSums(PolicySettings policy, const Declaration& declaration, Effort effort);

// The rule on columns alone. It needs no rows.
Decisions JudgeColumns(const PolicySettings& policy, const Declaration& declaration);

// For an exposure that a site may accept by `name`.
Decision Allowable(const PolicySettings& policy, const std::string& name,
                   const std::string& reason);

// Refused() with every decision that refuses, if there is one.
absl::Status Enforce(const Site& site, const Decisions& decisions);

// The keys that refuse, each once.
std::vector<std::string> RefusingKeys(const Decisions& decisions);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_POLICY_H_
