// What a site's [policy] refuses. docs/privacy.md gives the rules.
#ifndef COFIT_AGENT_PRIVACY_POLICY_H_
#define COFIT_AGENT_PRIVACY_POLICY_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "agent/design/design.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

inline constexpr char kNeighbourVectors[] = "neighbour-vectors";
inline constexpr char kKinkRows[] = "kink-rows";

// A bandwidth under this share of the automatic one counts as a kink.
inline constexpr double kNarrowestBandwidth = 0.25;

// Something in a study that the policy speaks of.
struct Decision {
  std::string key;     // A key of [policy], or a name that `allow` takes.
  std::string reason;  // What would be exposed, and the alternative. It may quote the site's data.
  bool allowed = false;  // By `allow`.
};
using Decisions = std::vector<Decision>;

// Whether some iteration shows a member's own vector to its neighbours.
bool ShowsNeighbourVectors(const Study& study);

// Whether the loss has a kink whatever the data are.
bool HasKink(const ModelSettings& model);

// The rules that need no data, and are the same at each site but for its policy.
Decisions JudgeStudy(const PolicySettings& policy, const Study& study, bool neighbour_vectors);

enum class Effort {
  kBrief,     // One column at a time.
  kThorough,  // Also their products and combinations.
};

// The rules on a regression's rows. A general problem has no rows, and passes.
Decisions JudgeRows(const PolicySettings& policy, const ModelSettings& model, const Design& design,
                    Effort effort);

// Both of the above: all that can be judged before a run.
Decisions Judge(const PolicySettings& policy, const Study& study, const Design& design);

// For a study that gives a bandwidth, once the set-up has found the automatic one.
Decisions JudgeBandwidth(const PolicySettings& policy, const ModelSettings& model,
                         double automatic);

// Refused() with every decision that is not allowed, if there is one.
absl::Status Enforce(const Site& site, const Decisions& decisions);

// The keys that refuse, each once.
std::vector<std::string> RefusingKeys(const Decisions& decisions);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_POLICY_H_
