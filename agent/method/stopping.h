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

struct StoppingRule {
  double distance = 0;  // Bounds the iterates' root mean square distance from their final mean.
  double residual = 0;  // Bounds the length of the mean residual.
};

// One agent's part of the evidence since the last barrier.
class Evidence {
 public:
  // An iteration with the step c took the agent from `before` to `after`.
  void Add(View before, View after, View residual, double c);

  // Two sums. `reported` is the agent's estimate, which must be as close as its iterates. The
  // evidence starts afresh.
  Task<bool> Judge(Network& network, const StoppingRule& rule, View x, View reported);

 private:
  struct Span {
    void AddPoint(View x);
    double MeanSquaredDistance(View centre) const;

    Vector anchor;  // The first point. Taking it off the others keeps their digits.
    Vector offsets;
    double squares = 0;
    double points = 0;
    Vector residuals;
    double steps = 0;
  };

  std::array<Span, 2> spans_;  // The last iteration, and all.
};

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_STOPPING_H_
