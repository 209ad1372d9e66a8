#include "agent/linalg/linalg.h"

#include <Eigen/Eigenvalues>

namespace cofit {
namespace {

// Eigen would size its blocks, and so order its sums, by this machine's caches. Members on other
// machines must get the same bits from the same totals.
[[maybe_unused]] const bool kFixedBlocks =
    (Eigen::setCpuCacheSizes(32 << 10, 512 << 10, 8 << 20), true);

}  // namespace

void MirrorLower(Matrix& a) { a.triangularView<Eigen::StrictlyUpper>() = a.transpose(); }

std::optional<Cholesky> Factor(const Matrix& a) {
  Cholesky factor(a);
  if (factor.info() != Eigen::Success || !factor.matrixLLT().diagonal().allFinite()) {
    return std::nullopt;
  }
  return factor;
}

Matrix InverseRoot(const Cholesky& factor) {
  Matrix inverse = Matrix::Identity(factor.rows(), factor.cols());
  factor.matrixL().solveInPlace(inverse);
  return inverse.transpose();
}

Vector Eigenvalues(const Matrix& a) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(a, Eigen::EigenvaluesOnly).eigenvalues();
}

}  // namespace cofit
