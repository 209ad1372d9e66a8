#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "agent/linalg/eigen_map.h"
#include "agent/linalg/matrix.h"

namespace cofit {

std::optional<Matrix> Cholesky(const Matrix& a) {
  Matrix l = a;
  Eigen::Map<Eigen::MatrixXd> in_place = Map(l);
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(in_place);
  if (factor.info() != Eigen::Success || !factor.matrixLLT().diagonal().allFinite()) {
    return std::nullopt;
  }
  in_place.triangularView<Eigen::StrictlyUpper>().setZero();
  return l;
}

void SolveLower(const Matrix& l, Slice x) {
  for (int j = 0; j < l.cols(); ++j) {
    x[j] /= l(j, j);
    AddScaled(-x[j], l.Column(j).subspan(j + 1), x.subspan(j + 1));
  }
}

void SolveLowerTransposed(const Matrix& l, Slice x) {
  for (int j = l.cols() - 1; j >= 0; --j) {
    x[j] = (x[j] - Dot(l.Column(j).subspan(j + 1), x.subspan(j + 1))) / l(j, j);
  }
}

void SolveCholesky(const Matrix& l, Slice x) {
  SolveLower(l, x);
  SolveLowerTransposed(l, x);
}

Matrix InvertLower(const Matrix& l) {
  Matrix inverse = Matrix::Identity(l.rows());
  Map(l).triangularView<Eigen::Lower>().solveInPlace(Map(inverse));
  return inverse;
}

Spectrum SymmetricSpectrum(const Matrix& a) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(Map(a));
  Spectrum spectrum{Vector(solver.eigenvalues().begin(), solver.eigenvalues().end()),
                    Matrix(a.rows(), a.cols())};
  Map(spectrum.vectors) = solver.eigenvectors();
  return spectrum;
}

}  // namespace cofit
