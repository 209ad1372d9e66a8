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

void SolveLower(const Cholesky& factor, Matrix& b) {
  constexpr Index kPanel = 48;
  for (Index first = 0; first < b.cols(); first += kPanel) {
    auto panel = b.middleCols(first, std::min(kPanel, b.cols() - first));
    Index rest = b.rows();
    while (rest > 1 && panel.row(b.rows() - rest).isZero(0)) --rest;
    const auto corner = factor.matrixLLT().bottomRightCorner(rest, rest);
    corner.triangularView<Eigen::Lower>().solveInPlace(panel.bottomRows(rest));
  }
}

Matrix InverseRoot(const Cholesky& factor) {
  Matrix inverse = Matrix::Identity(factor.rows(), factor.cols());
  SolveLower(factor, inverse);
  return inverse.transpose();
}

// In two stages, since the solver's own compute() would compile its eigenvectors too.
Matrix Gramian(const Matrix& a) {
  Matrix product = Matrix::Zero(a.cols(), a.cols());
  product.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose());
  MirrorLower(product);
  return product;
}

Matrix Congruent(const Matrix& s, const Matrix& t) {
  Matrix product = t.transpose() * (s * t).eval();
  MirrorLower(product);
  return product;
}

Matrix InverseOfUpper(const Matrix& upper) {
  Matrix inverse = Matrix::Identity(upper.rows(), upper.cols());
  upper.triangularView<Eigen::Upper>().solveInPlace(inverse);
  return inverse;
}

Matrix Submatrix(const Matrix& a, std::span<const int> places) {
  Matrix some(places.size(), places.size());
  for (size_t j = 0; j < places.size(); ++j) {
    for (size_t i = 0; i < places.size(); ++i) some(i, j) = a(places[i], places[j]);
  }
  return some;
}

Vector Eigenvalues(const Matrix& a) {
  const double scale = a.cwiseAbs().maxCoeff();
  if (scale == 0) return Vector::Zero(a.rows());
  const Eigen::Tridiagonalization<Matrix> band(a / scale);
  Eigen::SelfAdjointEigenSolver<Matrix> solver;
  solver.computeFromTridiagonal(band.diagonal(), band.subDiagonal(), Eigen::EigenvaluesOnly);
  return scale * solver.eigenvalues();
}

}  // namespace cofit
