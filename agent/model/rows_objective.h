#ifndef COFIT_AGENT_MODEL_ROWS_OBJECTIVE_H_
#define COFIT_AGENT_MODEL_ROWS_OBJECTIVE_H_

#include <memory>

#include "agent/model/objective.h"

namespace cofit {

// An objective that sums over a design's rows. It starts with no watch.
class RowsObjective : public Objective {
 public:
  virtual const Coordinates& coordinates() const = 0;
  virtual double curvature() const = 0;  // A typical second derivative.
  // Null for none. It must outlive the objective's use.
  virtual void Watch(RowWatch* watch) = 0;
  // The same sum, with the same watch, over the rows of the other folds.
  virtual std::unique_ptr<RowsObjective> WithoutFold(int fold) const = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_ROWS_OBJECTIVE_H_
