// What an analysis says that it will read and send. The words of consent, the policy's decisions,
// the audit log and the limits on messages all follow from this, and the network sends nothing
// else.
#ifndef COFIT_AGENT_PRIVACY_DECLARATION_H_
#define COFIT_AGENT_PRIVACY_DECLARATION_H_

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

#include "agent/design/coordinates.h"
#include "agent/design/design.h"
#include "agent/family/loss.h"
#include "agent/model/score_variance.h"
#include "agent/network/topic.h"
#include "agent/privacy/decision.h"
#include "common/site.h"

namespace cofit {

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

// Groups of rows that are counted, beyond the levels of the design.
struct Cells {
  std::vector<std::string> names;
  std::vector<int> of_row;
  std::string advice;  // For a site at which one is too small.
};

struct Declaration {
  std::vector<std::string> columns;  // Of the site's table.
  // The rows that the sums run over, and their loss. Null if there are none, or they are not read.
  // A joint likelihood has no loss.
  const Design* rows = nullptr;
  const Loss* loss = nullptr;
  // Whether a sum of products of terms weighs each row by one of its values. The cross-table of two
  // levels then holds more than counts.
  bool weighs_products = false;
  // It sends the squares of a number that takes few values, which help to count the rows at each.
  bool shows_counts_in_squares = false;
  // For a likelihood of risk sets. The first gives the rows that its sums run over, and the second
  // visits their scores at zero. Either may be empty.
  std::function<std::vector<int64_t>()> rows_at_risk;
  std::function<void(const Coordinates&, ScoreVisitor)> scores;
  Cells cells;
  // Any rules of the analysis's own.
  std::function<Decisions(const PolicySettings&)> rules;
  // It sends counts of these rows as they are, so a pooled count of too few would show what it
  // guards.
  bool by_site = false;
  std::vector<Release> releases;
  std::vector<Risk> risks;
  // A study's analyses, or an analysis's columns, each over rows of its own.
  std::string name;
  std::vector<Declaration> parts;
  const Design* all_rows =
      nullptr;  // Those that a study's analyses start from. Only their number is sent.

  std::vector<Allowance> Allowances() const {
    std::vector<Allowance> allowances;
    for (const Release& release : releases) allowances.push_back(release.allowance);
    return allowances;
  }

  size_t LongestVector() const {
    size_t longest = 0;
    for (const Release& release : releases) longest = std::max(longest, release.allowance.longest);
    return longest;
  }
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_DECLARATION_H_
