// A Newton step for multipliers, which must not fall below zero.
#ifndef COFIT_AGENT_SETS_BOUNDED_STEP_H_
#define COFIT_AGENT_SETS_BOUNDED_STEP_H_

#include "agent/linalg/linalg.h"

namespace cofit {

// The d >= -room that maximises slopes'd - d' curvature d / 2, for a positive definite curvature
// and room >= 0. An entry on its bound is exactly -room.
Vector BoundedStep(const Matrix& curvature, const Vector& slopes, const Vector& room);

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_BOUNDED_STEP_H_
