#include "agent/analysis/method_releases.h"

#include <fmt/core.h>

#include "agent/method/curvature.h"
#include "agent/method/newton/newton.h"
#include "agent/method/stopping.h"
#include "agent/method/table.h"
#include "agent/solve/solve.h"

namespace cofit {
namespace {

constexpr char kDistances[] = "how far the sites are from each other and from their constraints";

void DeclareIterations(const SolvePlan& plan, std::vector<Release>& releases) {
  const size_t n = plan.variables;
  if (PoolsCurvature(plan.method)) {
    releases.push_back({{&kScalesTopic, Totals::MatrixLength(n) + 2},
                        "To choose the step or apply the tolerance",
                        "the objective's typical curvature and slope, and of how many sites have "
                        "any constraint"});
  }
  for (const auto& [topic, words] : IterativeMethodOf(plan.method.kind).sends) {
    releases.push_back({{topic, n, /*unmasked=*/!plan.complete},
                        "In each iteration of " + Name(plan.method.kind),
                        fmt::format("{} {}", plan.complete ? "every site's" : "its own", words)});
  }
  if (plan.method.tolerance) {
    releases.push_back({{&kStoppingTopic, Evidence::Longest(n) + 2},
                        "At each barrier, to see whether the method has converged",
                        "the sites' estimates, their subgradients with the pull of their "
                        "constraints, and their distances from the mean"});
  }
}

}  // namespace

void DeclareSolving(const SolvePlan& plan, Declaration& declaration) {
  std::vector<Release>& releases = declaration.releases;
  const size_t n = plan.variables;
  const bool exact = plan.method.kind == MethodKind::kNewton;
  if (exact && !plan.knows_scales) {
    releases.push_back(
        {{&kScalesTopic, 4}, "To set the scales", "the objectives' slopes and curvatures"});
  }
  if (exact) {
    releases.push_back({{&kNewtonTopic, LongestNewtonSum(n)},
                        "In each step of newton",
                        "the objective, its slope and its curvature, with the constraints of all "
                        "sites mixed in"});
  } else {
    DeclareIterations(plan, releases);
  }
  if (plan.method.trace) {
    releases.push_back({{&kTraceTopic, n + kOwnMeasures},
                        "For the trace, at every iteration",
                        fmt::format("the estimates, the objective, and {}", kDistances)});
  }
  releases.push_back({{&kEstimatesTopic, n + kMostSampledMoves},
                      kForTheResult,
                      exact ? "the sites' last estimates" : "the sites' last estimates and moves"});
  releases.push_back({{&kResultTopic, kOwnMeasures + plan.more_numbers + 1},
                      kForTheResult,
                      fmt::format("the objective, {}how many sites have a constraint that binds or "
                                  "is broken, and {}",
                                  plan.more_words, kDistances)});
  if (exact) return;
  releases.push_back({{&kFeasibilityTopic, LongestNewtonSum(n)},
                      "If the method ends outside a site's constraints",
                      "steps of newton on the constraints of all sites alone, to see whether they "
                      "contradict each other"});
}

}  // namespace cofit
