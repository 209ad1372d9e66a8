#ifndef COFIT_AGENT_MODEL_ROW_WATCH_H_
#define COFIT_AGENT_MODEL_ROW_WATCH_H_

#include "agent/linalg/linalg.h"

namespace cofit {

// The part of a row that a sum does not run over.
inline constexpr double kNotInSum = -1;

// Is told each row's part in the objective, at every point whose sums may leave the site. That part
// is the row's weighted curvature or, for a smoothed loss, the kernel's height at it, from 0 to 1.
class RowWatch {
 public:
  virtual ~RowWatch() = default;

  // A place for each row. Threads may fill their own at the same time.
  virtual Slice Room() = 0;
  virtual void Filled() = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_ROW_WATCH_H_
