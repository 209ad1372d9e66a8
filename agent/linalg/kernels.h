// The loops over a block of rows, where a fit spends its time. A block `x` is stored column after
// column, and `centre` is taken off each column as it is read.
#ifndef COFIT_AGENT_LINALG_KERNELS_H_
#define COFIT_AGENT_LINALG_KERNELS_H_

#include "agent/linalg/matrix.h"

namespace cofit {

// eta = (x - centre) coefficients
void PredictRows(View x, View centre, View coefficients, Slice eta);

// sums += (x - centre)' factors
void AddRowMultiples(View x, View centre, View factors, Slice sums);

// Sets `scaled` to diag(sqrt(weights)) (x - centre).
void ScaleRows(View x, View centre, View weights, Matrix& scaled);

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_KERNELS_H_
