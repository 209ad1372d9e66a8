// Changes to a site's data that only the pooled rows can call for. Each comes after the policy has
// judged the data, and adds no sum that it has not seen.
#ifndef COFIT_AGENT_ANALYSIS_REVISIONS_H_
#define COFIT_AGENT_ANALYSIS_REVISIONS_H_

#include <optional>
#include <span>

#include "absl/status/statusor.h"
#include "agent/analysis/model.h"

namespace cofit {

inline constexpr Topic kEventCodesTopic{"event codes", Content::kSetUp};

// A site whose events are all 1 learns from the others whether that means censored, and then gets a
// new design. BadInput(), at every member, if some have a 0 and some a 2.
Task<absl::StatusOr<std::optional<Design>>> AgreeOnEvents(Network& network, const Design& design);

// The data with another design, whose parameters are all or some of the first one's. The others
// count as zero in the constraints.
absl::StatusOr<SiteData> Revised(const SiteData& data, Design design, const Model& model);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_REVISIONS_H_
