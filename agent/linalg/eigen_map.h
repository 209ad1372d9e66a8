// Eigen's view of a Matrix, for this folder's sources only.
#ifndef COFIT_AGENT_LINALG_EIGEN_MAP_H_
#define COFIT_AGENT_LINALG_EIGEN_MAP_H_

#include <Eigen/Core>

#include "agent/linalg/matrix.h"

namespace cofit {

// Eigen would size its blocks, and so order its sums, by this machine's caches. Members on other
// machines must get the same bits from the same totals.
inline const bool kFixedBlocks = (Eigen::setCpuCacheSizes(32 << 10, 512 << 10, 8 << 20), true);

inline Eigen::Map<Eigen::MatrixXd> Map(Matrix& a) {
  return {a.values().data(), a.rows(), a.cols()};
}

inline Eigen::Map<const Eigen::MatrixXd> Map(const Matrix& a) {
  return {a.values().data(), a.rows(), a.cols()};
}

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_EIGEN_MAP_H_
