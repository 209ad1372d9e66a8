// When an iterative method has converged.
//
// Small moves prove nothing where the step shrinks anyway. So the rule is an optimality condition:
// over some iterations, all agents' iterates lie close to one point, and a mean of the subgradients
// and normals taken among them is close to zero. A smooth problem meets it in a single iteration.
// At a kink, subgradients cancel only over many, so the span since the last barrier is tried too.
#ifndef COFIT_AGENT_METHOD_STOPPING_H_
#define COFIT_AGENT_METHOD_STOPPING_H_

#include <array>

#include "agent/network/network.h"

namespace cofit {

inline constexpr Topic kStoppingTopic{"stopping", Content::kResult};

// Of all agents, over a span of iterations.
struct Optimality {
  double distance = 0;  // The iterates' root mean square distance from their final mean.
  double residual = 0;  // The length of the mean residual.
};

using StoppingRule = Optimality;  // The most of each.

inline bool HasConverged(const Optimality& measured, const StoppingRule& rule) {
  return measured.distance <= rule.distance && measured.residual <= rule.residual;
}

// One agent's part of the evidence since the last barrier.
class Evidence {
 public:
  using Pooled = std::array<Optimality, 2>;  // Of the last iteration, and of all.

  // The most numbers in one of Pool()'s sums.
  static size_t Longest(size_t variables) { return 3 * variables; }

  // An iteration with the step c took the agent from `before` to `after`.
  void Add(const Vector& before, const Vector& after, const Vector& residual, double c);

  // Two sums. `reported` is the agent's estimate, which must be as close as its iterates. The
  // evidence starts afresh.
  Task<Pooled> Pool(Network& network, const Vector& x, const Vector& reported);

 private:
  struct Span {
    double MeanSquaredDistance(const Vector& centre) const;

    Vector anchor;  // The first point. Taking it off the others keeps their digits.
    Vector offsets;
    double squares = 0;
    double points = 0;
    Vector residuals;
    double steps = 0;
  };

  std::array<Span, 2> spans_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_STOPPING_H_
