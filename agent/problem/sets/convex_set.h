#ifndef COFIT_AGENT_PROBLEM_SETS_CONVEX_SET_H_
#define COFIT_AGENT_PROBLEM_SETS_CONVEX_SET_H_

#include "agent/linalg/matrix.h"

namespace cofit {

// One agent's closed, convex, non-empty set X_i. Used by one thread at a time.
class ConvexSet {
 public:
  virtual ~ConvexSet() = default;

  // Replaces x by the nearest point of the set. Need not be meaningful, but must return, if x is
  // not finite.
  virtual void Project(Slice x) = 0;

  // Drops whatever earlier projections left behind to speed up later ones, so that what follows
  // has the same bits as in a new process.
  virtual void Forget() {}
};

}  // namespace cofit

#endif  // COFIT_AGENT_PROBLEM_SETS_CONVEX_SET_H_
