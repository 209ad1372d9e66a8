#include "agent/privacy/pooling.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "agent/network/totals.h"
#include "agent/privacy/row_rules.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr size_t kPolicyNumbers = 3 + kCensusParts;

struct Caps {
  double At(CensusPlace place) const {
    return place.part == kAllRows.part && place.index == kAllRows.index ? all_rows : cell;
  }

  double cell, all_rows;
};

// The capped total at each place that some site asks about, and 0 at the others.
Task<Vector> SumCounts(Network& network, const Census& census, CensusPart part, Caps caps,
                       const Decisions& decisions) {
  Vector asked = Vector::Zero(census.size(part));
  for (const Decision& decision : decisions) {
    if (decision.pooled && decision.pooled->place.part == part)
      asked[decision.pooled->place.index] = 1;
  }
  co_await network.Sum(kCountsTopic, asked, Encoding::Narrow(0, 1));

  std::vector<size_t> places;
  for (Index k = 0; k < asked.size(); ++k) {
    if (asked[k] != 0) places.push_back(k);
  }
  const std::vector<int64_t> own = census.Count(part, asked, static_cast<int64_t>(caps.cell));
  Vector counts(own.size());
  for (size_t k = 0; k < own.size(); ++k)
    counts[k] = std::min(static_cast<double>(own[k]), caps.At({part, places[k]}));
  co_await network.Sum(kCountsTopic, counts);
  for (size_t k = 0; k < places.size(); ++k) asked[places[k]] = counts[k];
  co_return asked;
}

Decisions Uncovered(const Decisions& decisions, CensusPart part, Caps caps, const Vector& totals) {
  std::map<std::string, std::vector<std::string>> names;
  for (const Decision& decision : decisions) {
    if (!decision.pooled || decision.pooled->place.part != part) continue;
    const auto [place, rows] = *decision.pooled;
    if (totals[place.index] >= caps.At(place) + static_cast<double>(rows)) continue;
    names[decision.key].push_back(fmt::format("{} has {:g} of {:g}", decision.reason,
                                              totals[place.index], caps.At(place) + rows));
  }
  Decisions uncovered;
  for (const auto& [key, list] : names) {
    uncovered.push_back(
        {key, fmt::format("all sites together have too few rows, where each counts only up to the "
                          "limit: {}. One member could take off its own and be left with the sums "
                          "of a few. Merge rare levels, drop terms, or bring in more sites.",
                          ListOf(list))});
  }
  return uncovered;
}

}  // namespace

void DeclareCounts(Declaration& declaration) {
  std::vector<Release>& releases = declaration.releases;
  releases.push_back({{&kPoliciesTopic, kPolicyNumbers},
                      "Before any other sum",
                      "the numbers of rows that the sites' policies ask for, and of how many sites "
                      "need rows counted over all sites"});
  size_t longest = 0;
  if (declaration.rows != nullptr) {
    const Design outline = Outline(*declaration.rows);
    const Census census(outline, declaration.weighs_products);
    longest = std::max({census.size(kCells), census.size(kProducts), census.size(kSizes)});
  }
  releases.push_back({{&kCountsTopic, longest},
                      "If a site with count = \"pooled\" has too few rows in some sum",
                      "which sums those are, how large an outlier is to within a factor of two, "
                      "and the rows in those sums or of that size, counted up to the limit"});
}

Task<absl::StatusOr<JointPolicy>> PoolCounts(Network& network, const Declaration& declaration,
                                             Guard& guard) {
  const Design& design = *declaration.rows;
  const PolicySettings& policy = guard.policy();
  Caps caps{static_cast<double>(policy.min_level_rows),
            static_cast<double>(RowsNeeded(policy, design))};
  double counts_kernel = policy.min_level_rows > 1 && !policy.Allows(kKinkRows);
  std::array<double, kCensusParts> wanted = {};
  for (const Decision& decision : guard.decisions()) {
    if (decision.pooled) wanted[decision.pooled->place.part] = 1;
  }
  Totals totals(caps.cell, caps.all_rows, counts_kernel);
  totals.Add(wanted);
  co_await totals.Sum(network, kPoliciesTopic);
  for (double* cap : {&caps.cell, &caps.all_rows})
    *cap = std::clamp(std::ceil(*cap / network.members()), 1.0, 1e15);

  for (const CensusPart part : {kCells, kProducts, kSizes}) {
    if (wanted[part] == 0) continue;
    const Census census(design, declaration.weighs_products);
    const Vector counts = co_await SumCounts(network, census, part, caps, guard.decisions());
    const absl::Status allowed =
        guard.Review("counts", Uncovered(guard.decisions(), part, caps, counts));
    if (!allowed.ok()) co_return allowed;
  }
  co_return JointPolicy{caps.cell, counts_kernel > 0};
}

}  // namespace cofit
