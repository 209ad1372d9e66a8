// A site's memory of which rows each of its studies used. docs/policy.md has the rule, and
// docs/audit.md the format.
#ifndef COFIT_AGENT_SERVICE_LEDGER_H_
#define COFIT_AGENT_SERVICE_LEDGER_H_

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/privacy/decision.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Each of these decides nothing for a site that keeps no ledger, or has no rows.

absl::StatusOr<Decisions> ConsultLedger(const Site& site, const Study& study,
                                        std::span<const Design* const> designs);

// The same and, unless that refuses, enters the study, as one step that no other process can come
// between. The entry is on the disk when this returns.
absl::StatusOr<Decisions> EnterInLedger(const Site& site, const Study& study,
                                        std::span<const Design* const> designs);

}  // namespace cofit

#endif  // COFIT_AGENT_SERVICE_LEDGER_H_
