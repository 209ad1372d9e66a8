#include <algorithm>

#include "agent/local_problem.h"
#include "agent/model/inference/inference.h"
#include "common/error.h"

namespace cofit {
namespace {

// A run has diverged if its objective ends this many times above the size it began with.
constexpr double kDivergedGrowth = 1e3;

// What can be known beforehand of why standard errors would mislead; empty if they would not.
std::string WhyNoErrors(const RegressionCost& cost, const Result& result) {
  if (result.study.method.kind != MethodKind::kNewton) {
    return "this method only approaches the pooled fit; the method newton gives them";
  }
  if (result.ending != Ending::kConverged) return "the method did not converge";
  if (!cost.penalty().empty())
    return "a penalty biases the estimates on purpose, so the usual ones would mislead";
  if (cost.loss().is_quantile() && cost.loss().width == 0) {
    return "an unsmoothed loss has no curvature to base them on; set smoothing = \"auto\"";
  }
  return "";
}

void DescribeSite(const SiteData& data, const Solution& solution, SiteSummary& site) {
  site.rows = data.design.rows;
  site.dropped_by_reason = data.design.dropped_by_reason;
  const std::vector<Located>& sources = data.constraints.sources;
  for (int source = 0; source < sources.size(); ++source) {
    const bool binds = std::count(solution.binding.begin(), solution.binding.end(), source) > 0;
    (binds ? site.binding : site.slack).push_back(sources[source].text);
  }
}

}  // namespace

Task<absl::Status> Conclude(Network& network, const LocalProblem& problem, const Solution& solution,
                            Result& result) {
  const SiteData& data = problem.data;
  Vector estimates = problem.coordinates.ToRaw(solution.agreed);
  double distances = SquaredDistance(problem.coordinates.ToRaw(solution.own), estimates);
  for (const int j : solution.zeros) estimates[j] = 0;
  double cost = problem.cost.Value(solution.agreed);
  double starting_size = solution.starting_size;
  double violations = std::pow(data.Outside(estimates), 2);
  double binding = !solution.binding.empty();
  Totals totals(cost, starting_size, distances, violations, binding);

  const RegressionCost* rows = problem.regression.cost.get();
  std::optional<FitSums> fit;
  if (rows != nullptr) {
    const Means& means = problem.regression.means;
    const double null_intercept = co_await NullIntercept(network, *rows, means);
    result.no_inference = WhyNoErrors(*rows, result);
    fit.emplace(*rows, means, solution.agreed, null_intercept, result.study.model.errors,
                result.no_inference.empty());
    fit->Describe(result.site);
    fit->AddTo(totals);
  }
  co_await totals.Sum(network, Content::kResult);

  result.objective = cost * problem.regression.cost_scale;
  result.disagreement = std::sqrt(distances / network.members());
  result.violation = std::sqrt(violations);
  if (starting_size > 0 && cost > kDivergedGrowth * starting_size) {
    result.ending = Ending::kDiverged;
    result.verdict = Diverged(
        "the method diverged: the objective grew to {:.3g}. Choose a smaller `step` under "
        "[method].",
        result.objective);
    co_return absl::OkStatus();
  }
  // Agents that end apart may only be slow, or may have no point in common.
  if (result.study.method.kind != MethodKind::kNewton && violations > 0 && distances > 0) {
    const bool feasible = co_await CheckFeasible(network, problem, solution.agreed, result);
    if (!feasible) co_return absl::OkStatus();
  }

  DescribeSite(data, solution, result.site);
  for (size_t j = 0; j < estimates.size(); ++j)
    result.coefficients.push_back({data.terms[j], estimates[j]});
  if (!fit) co_return absl::OkStatus();
  if (binding > 0 && result.no_inference.empty()) {
    result.no_inference =
        "a constraint binds, so the estimates are not normally distributed about the truth";
  }
  result.statistics = fit->Statistics(binding == 0 && rows->penalty().empty());
  if (result.no_inference.empty()) fit->Infer(result);
  co_return absl::OkStatus();
}

}  // namespace cofit
