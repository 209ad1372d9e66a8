#ifndef COFIT_AGENT_PRIVACY_DECISION_H_
#define COFIT_AGENT_PRIVACY_DECISION_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/privacy/census.h"

namespace cofit {

// Something in a study that the policy speaks of.
struct Decision {
  // What other sites' rows would have to make up for.
  struct Want {
    CensusPlace place;
    int64_t rows;
  };

  std::string key;     // A key of [policy], or a name that `allow` takes.
  std::string reason;  // What would be exposed, and the alternative. It may count the site's rows.
  bool allowed = false;  // By `allow`.
  // If set, the run decides, by the rows of all sites. `reason` then only names the sum.
  std::optional<Want> pooled = std::nullopt;

  int part = -1;  // The analysis that it is about, in a study of several.

  bool refuses() const { return !allowed && !pooled; }
};

using Decisions = std::vector<Decision>;

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_DECISION_H_
