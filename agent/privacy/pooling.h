// Counts rows over all sites, for the sites that have too few of their own.
//
// Each site adds its count, but no more than a cap that all share. A total of the cap plus n then
// shows that any one member, once it takes off its own rows, is still left with n of others.
#ifndef COFIT_AGENT_PRIVACY_POOLING_H_
#define COFIT_AGENT_PRIVACY_POOLING_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/network/network.h"
#include "agent/privacy/declaration.h"
#include "agent/privacy/guard.h"

namespace cofit {

inline constexpr Topic kPoliciesTopic{"policies", Content::kSetUp};
inline constexpr Topic kCountsTopic{"counts", Content::kSetUp};

// The same at every member.
struct JointPolicy {
  double cap = 1;              // The mean of the sites' min_level_rows.
  bool counts_kernel = false;  // Some site wants the rows under a smoothing kernel counted.
};

void DeclareCounts(Declaration& declaration);

// Settles the guard's decisions that were left to the run.
Task<absl::StatusOr<JointPolicy>> PoolCounts(Network& network, const Declaration& declaration,
                                             Guard& guard);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_POOLING_H_
