// What an analysis says that it will read and send. The words of consent, the policy's decisions,
// the audit log and the limits on messages all follow from this, and the network sends nothing
// else.
#ifndef COFIT_AGENT_PRIVACY_DECLARATION_H_
#define COFIT_AGENT_PRIVACY_DECLARATION_H_

#include <algorithm>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "agent/design/design.h"
#include "agent/family/loss.h"
#include "agent/network/topic.h"

namespace cofit {

// The names that `allow` takes in a site's policy.
inline constexpr char kNeighbourVectors[] = "neighbour-vectors";
inline constexpr char kKinkRows[] = "kink-rows";

// Vectors on one topic that a run may send, any number of times.
struct Release {
  Allowance allowance;
  std::string when;  // "For the result"
  std::string what;  // "the sites' last estimates"; if unmasked, as in "its own estimate".
};

// A way in which even masked totals give rows away. A site refuses it unless it allows it by name.
struct Risk {
  std::string name;
  std::string warning;  // For the words of consent.
  std::string reason;   // For the refusal: what would be exposed, and the alternative.
};

struct Declaration {
  std::vector<std::string> columns;  // Of the site's table.
  // The rows that the sums run over, and their loss. Null if there are none, or they are not read.
  const Design* rows = nullptr;
  const Loss* loss = nullptr;
  std::vector<Release> releases;
  std::vector<Risk> risks;
  // Whether these apply shows only in the run, which then asks its Guard. They have no reason yet.
  std::vector<Risk> possible_risks;

  size_t LongestVector() const {
    size_t longest = 0;
    for (const Release& release : releases) longest = std::max(longest, release.allowance.longest);
    return longest;
  }
};

// A site's say in what a run finds out only on its way. Every run has one.
class Guard {
 public:
  virtual ~Guard() = default;

  // Comes before any sum that the subject bears on. `risks` are those that turned out to apply. An
  // error ends the run.
  virtual absl::Status Review(std::string_view subject, std::span<const Risk> risks) = 0;
};

// For a run whose rows are all in one place already.
class NoGuard : public Guard {
 public:
  absl::Status Review(std::string_view, std::span<const Risk>) override { return absl::OkStatus(); }
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_DECLARATION_H_
