// An orthonormal basis for some columns, from their correlation matrix.
#ifndef COFIT_AGENT_LINALG_BASIS_H_
#define COFIT_AGENT_LINALG_BASIS_H_

#include <vector>

#include "agent/linalg/linalg.h"

namespace cofit {

// A column is dependent if the columns before it leave no more of its variance unexplained than
// `absolute` + `relative` |shares|^2. Rounding in the correlations grows with the second term.
struct DependenceTolerance {
  double absolute = 0;
  double relative = 0;
};

struct Basis {
  struct Dependent {
    Index column;
    Vector shares;  // It is about the sum of the earlier columns times these.
  };

  // Upper triangular. Column j combines columns 0 to j into one of unit length that is orthogonal
  // to the earlier ones; it is zero if column j is dependent.
  Matrix map;
  std::vector<Dependent> dependent;
};

// A column of zeros may have a zero on the diagonal.
Basis Orthonormalise(const Matrix& correlation, DependenceTolerance tolerance);

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_BASIS_H_
