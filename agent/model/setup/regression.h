// Turns a site's rows into its share of the pooled problem.
#ifndef COFIT_AGENT_MODEL_SETUP_REGRESSION_H_
#define COFIT_AGENT_MODEL_SETUP_REGRESSION_H_

#include <memory>

#include "absl/status/statusor.h"
#include "agent/model/regression_cost.h"
#include "agent/model/setup/moments.h"
#include "common/study.h"

namespace cofit {

// The same at every member, but for the rows inside the cost.
struct RegressionSetUp {
  Means means;
  std::unique_ptr<RegressionCost> cost;
  double cost_scale = 1;           // The objective is this times the sum of the members' costs.
  Vector start;                    // In the cost's coordinates.
  Vector rough_fit;                // A better start, for the exact method.
  double spread = 1;               // The size of a residual on the scale of eta.
  double curvature = 1;            // The loss's typical second derivative.
  double automatic_bandwidth = 0;  // Of a smoothed loss, also if the study gives its own.
};

// With `precondition`, the cost is in whitened coordinates and the members' costs have the mean
// objective; without, it is the plain sum of row losses on the raw coefficients. NoAnswer() means
// collinear terms or a level with no row, and is the same at every member.
Task<absl::StatusOr<RegressionSetUp>> SetUpRegression(Network& network, const Study& study,
                                                      const Design& design, bool constrained);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_REGRESSION_H_
