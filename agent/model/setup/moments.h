// The first sums of a regression: what the members must know of the pooled rows before any method
// can start.
#ifndef COFIT_AGENT_MODEL_SETUP_MOMENTS_H_
#define COFIT_AGENT_MODEL_SETUP_MOMENTS_H_

#include <functional>

#include "agent/design/design.h"
#include "agent/family/loss.h"
#include "agent/network/network.h"

namespace cofit {

inline constexpr Topic kMomentsTopic{"moments", Content::kSetUp};

enum class Weights { kOnes, kWhole, kFractional };

// Means are weighted. The "working response" t is a rough guess at a row's eta less its offset: y
// itself under the identity link.
struct Means {
  double sites = 1;
  double rows = 0;  // Counting frequencies, like the events.
  double events = 0;
  double weight = 0;
  double constrained_sites = 0;
  Vector terms;
  Vector sites_with_level;  // For each of Design::levels.
  Vector classes;           // The share of the weight in each of Design::classes.
  Weights weights = Weights::kOnes;
  double response = 0;
  double working_response = 0;
  double null_intercept = 0;  // The intercept-only fit; for a robust loss, that of least squares.
};

// Second moments, with divisor Means::weight. With an intercept, the other columns and t have their
// means taken off first.
struct Gram {
  Vector centre;
  Matrix terms;
  Vector with_response;
  double response = 0;
};

// The most numbers that one of the sums below has.
size_t LongestMoments(const Design& design);

// Writes a rough guess at the eta of each of a block's rows.
using EtaGuess = std::function<void(const RowBlock&, Slice)>;
EtaGuess GuessOf(const Loss& loss);

// The null intercept is left out if `loss` is null.
Task<Means> PoolMeans(Network& network, const Design& design, const EtaGuess& guess,
                      const Loss* loss, bool constrained);
Task<Gram> PoolGram(Network& network, const Design& design, const EtaGuess& guess,
                    const Means& means);

// Of one site's rows alone, and without a response.
Gram LocalGram(const Design& design);

// The pooled standard deviation of each term, where the Gram matrix is not needed.
Task<Vector> PoolDeviations(Network& network, const Design& design, const Means& means);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_MOMENTS_H_
