

#include "agent/local_problem.h"
#include "agent/network/totals.h"

namespace cofit {

Task<bool> Tracer::Note(int64_t iteration, int64_t rounds, View own) {
  const Vector raw = problem_.coordinates.ToRaw(own);
  if (observer_.on_iterate) observer_.on_iterate(iteration, rounds, raw);
  if (!pooled_) co_return true;

  Vector agreed(own.begin(), own.end());
  co_await network_.Sum(Content::kTrace, agreed);
  for (double& value : agreed) value /= network_.members();
  const Vector estimates = problem_.coordinates.ToRaw(agreed);
  double cost = problem_.cost.Value(agreed);
  double distances = SquaredDistance(raw, estimates);
  double violations = std::pow(problem_.data.Outside(estimates), 2);
  Totals totals(cost, distances, violations);
  co_await totals.Sum(network_, Content::kTrace);
  if (observer_.on_trace) {
    observer_.on_trace({iteration, rounds, cost * problem_.regression.cost_scale,
                        std::sqrt(distances / network_.members()), std::sqrt(violations)});
  }
  co_return true;
}

}  // namespace cofit
