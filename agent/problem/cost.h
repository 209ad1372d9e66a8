#ifndef COFIT_AGENT_PROBLEM_COST_H_
#define COFIT_AGENT_PROBLEM_COST_H_

#include "agent/linalg/matrix.h"

namespace cofit {

// One agent's convex cost f_i, which need not be smooth. Used by one thread at a time.
class Cost {
 public:
  virtual ~Cost() = default;

  virtual double Value(View x) const = 0;

  // Writes a g such that f(y) >= f(x) + g'(y - x) for every y.
  virtual void Subgradient(View x, Slice g) const = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_PROBLEM_COST_H_
