// A Newton step for multipliers, which must not fall below zero.
#ifndef COFIT_AGENT_SETS_BOUNDED_STEP_H_
#define COFIT_AGENT_SETS_BOUNDED_STEP_H_

#include "agent/linalg/matrix.h"

namespace cofit {

// The d >= -room that maximises slopes'd - d' curvature d / 2, for a positive definite curvature
// and room >= 0. An entry on its bound is exactly -room.
Vector BoundedStep(const Matrix& curvature, View slopes, View room);

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_BOUNDED_STEP_H_
