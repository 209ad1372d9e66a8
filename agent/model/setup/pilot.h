// A rough fit that outliers cannot pull away, and the spread of its residuals.
#ifndef COFIT_AGENT_MODEL_SETUP_PILOT_H_
#define COFIT_AGENT_MODEL_SETUP_PILOT_H_

#include "agent/design/design.h"
#include "agent/model/coordinates.h"
#include "agent/network/network.h"

namespace cofit {

struct Pilot {
  Vector theta;
  double spread = 1;  // Positive. For normal errors it is their standard deviation.
};

// Starts from least squares, given with its root mean squared residual, and reweights until the
// spread settles: one round for normal errors, a few more for gross outliers. The spread s solves
// mean(r^2 / (r^2 + 3.2 s^2)) = 0.19, so fewer than 19% of the rows cannot inflate it without
// bound. All sums are smooth in the residuals: none counts rows on one side of a threshold.
Task<Pilot> RobustPilot(Network& network, const Design& design, const Coordinates& coordinates,
                        double total_weight, const Pilot& least_squares);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_PILOT_H_
