// Rough fits, from which a method starts and which give the residuals' spread.
#ifndef COFIT_AGENT_MODEL_SETUP_FIRST_FIT_H_
#define COFIT_AGENT_MODEL_SETUP_FIRST_FIT_H_

#include <optional>

#include "agent/design/coordinates.h"
#include "agent/design/design.h"
#include "agent/model/regression.h"
#include "agent/model/setup/moments.h"
#include "agent/network/network.h"

namespace cofit {

inline constexpr Topic kFirstFitTopic{"first fit", Content::kSetUp};

// The coordinates are whitened.
struct FirstFit {
  Vector theta;
  double spread = 1;     // Positive. For normal errors it is their standard deviation.
  Vector constant = {};  // The coefficients that come nearest to an eta of 1 in every row.
};

size_t LongestFirstFit(const Design& design);

// A spread s that solves mean(r^2 / (r^2 + width s^2)) = share. Fewer than that share of the rows
// cannot inflate it without bound. The width makes it the standard deviation of normal residuals.
struct SpreadRule {
  double width, share;
};

// Like the median absolute residual, it stands up to half of the rows being wild.
inline constexpr SpreadRule kHalfSpread{.width = 0.3746, .share = 0.5};

// Of the residuals at theta. It is exact if it is `near`, and less so further away.
Task<double> PoolSpread(Network& network, const Topic& topic, const RegressionObjective& objective,
                        View theta, const Means& means, SpreadRule rule, double near);

// Pools the scalars, and normal equations whose matrix is about the identity, and solves those.
Task<std::optional<Vector>> SolvePooled(Network& network, const Topic& topic, RowSums& sums);

// Of the working response. Whitening has all but solved it, so it takes no round.
FirstFit LeastSquares(const Gram& gram, const Means& means, const Coordinates& coordinates,
                      bool intercept);

// A fit that outliers cannot pull away. It starts from least squares, and reweights until the
// spread settles: one round for normal errors, a few more for gross outliers. All sums are smooth
// in the residuals: none counts rows on one side of a threshold.
// Unless it is `thorough`, many wild rows may leave the spread far too large. That only lengthens
// an iterative method's steps, but would loosen the exact one's tolerance.
Task<FirstFit> RobustFit(Network& network, const Design& design, const Coordinates& coordinates,
                         const Means& means, const FirstFit& least_squares, bool thorough);

// The first step of R's glm: weighted least squares about means just beside the responses. Nothing
// if that has no solution.
Task<std::optional<Vector>> ReweightedFit(Network& network, const Design& design,
                                          const Coordinates& coordinates, const Means& means,
                                          const Loss& loss);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_FIRST_FIT_H_
