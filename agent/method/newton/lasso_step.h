#ifndef COFIT_AGENT_METHOD_NEWTON_LASSO_STEP_H_
#define COFIT_AGENT_METHOD_NEWTON_LASSO_STEP_H_

#include "agent/model/penalty.h"

namespace cofit {

// The d that minimises g'd + d'H d / 2 + `times` the penalty's lasso part at x + d. The coordinates
// must be whitened. It takes no round, and all members get the same bits.
Vector LassoStep(const Matrix& hessian, const Vector& gradient, const Vector& x,
                 const Penalty& penalty, double times);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_LASSO_STEP_H_
