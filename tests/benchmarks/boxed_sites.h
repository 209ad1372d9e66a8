// A general problem in ten variables, for Algorithm 1.
#ifndef COFIT_TESTS_BENCHMARKS_BOXED_SITES_H_
#define COFIT_TESTS_BENCHMARKS_BOXED_SITES_H_

#include <fmt/core.h>

#include "agent/plan/member.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {

inline constexpr int kVariables = 10;

inline Study BoxedStudy(int members, Topology topology, int iterations) {
  Study study = SampleStudy(members, topology);
  study.method = {.kind = MethodKind::kSubgradientAveraging, .iterations = iterations};
  study.model.variables.clear();
  for (int j = 0; j < kVariables; ++j) study.model.variables.push_back(fmt::format("x{}", j));
  return study;
}

// A quadratic and a box that depend on the site's place.
inline SiteData BoxedSite(const Study& study, int place) {
  Site site{.objective =
                ObjectiveSettings{.linear = std::vector<double>(kVariables, place % 5 - 1)}};
  for (int j = 0; j < kVariables; ++j) {
    site.objective->quadratic.emplace_back(kVariables, 0.1)[j] = 1;
    site.constraints.push_back({fmt::format("{} <= x{} <= {}", -1 - place % 3, j, 1 + place % 4)});
  }
  return *LoadSiteData(study, site);
}

}  // namespace cofit

#endif  // COFIT_TESTS_BENCHMARKS_BOXED_SITES_H_
