// What a site's [policy] refuses. docs/privacy.md gives the rules.
#ifndef COFIT_AGENT_PRIVACY_POLICY_H_
#define COFIT_AGENT_PRIVACY_POLICY_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "agent/privacy/declaration.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Something in a study that the policy speaks of.
struct Decision {
  std::string key;     // A key of [policy], or a name that `allow` takes.
  std::string reason;  // What would be exposed, and the alternative. It may quote the site's data.
  bool allowed = false;  // By `allow`.
};

using Decisions = std::vector<Decision>;

enum class Effort {
  kBrief,     // One column at a time.
  kThorough,  // Also their products and combinations.
};

// All that can be decided before a run.
Decisions ApplyPolicy(const PolicySettings& policy, const Study& study,
                      const Declaration& declaration, Effort effort = Effort::kThorough);

Decisions DecideRisks(const PolicySettings& policy, std::span<const Risk> risks);

// Refused() with every decision that is not allowed, if there is one.
absl::Status Enforce(const Site& site, const Decisions& decisions);

// The keys that refuse, each once.
std::vector<std::string> RefusingKeys(const Decisions& decisions);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_POLICY_H_
