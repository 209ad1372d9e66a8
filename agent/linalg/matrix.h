// Dense vectors and matrices. Eigen does the work, in this folder alone: that keeps it out of
// every other compilation.
#ifndef COFIT_AGENT_LINALG_MATRIX_H_
#define COFIT_AGENT_LINALG_MATRIX_H_

#include <cmath>
#include <optional>
#include <span>
#include <vector>

namespace cofit {

using Vector = std::vector<double>;
using View = std::span<const double>;
using Slice = std::span<double>;

inline double Dot(View a, View b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

inline double Norm(View a) { return std::sqrt(Dot(a, a)); }

inline double SquaredDistance(View a, View b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

// y += factor * x
inline void AddScaled(double factor, View x, Slice y) {
  for (size_t i = 0; i < y.size(); ++i) y[i] += factor * x[i];
}

inline void Scale(double factor, Slice x) {
  for (double& value : x) value *= factor;
}

// Stored column after column.
class Matrix {
 public:
  Matrix() = default;
  Matrix(int rows, int cols) : rows_(rows), cols_(cols), values_(Index(0, cols)) {}
  static Matrix Identity(int size);

  int rows() const { return rows_; }
  int cols() const { return cols_; }
  double& operator()(int i, int j) { return values_[Index(i, j)]; }
  double operator()(int i, int j) const { return values_[Index(i, j)]; }
  Slice Column(int j) { return values().subspan(Index(0, j), rows_); }
  View Column(int j) const { return values().subspan(Index(0, j), rows_); }
  Slice values() { return values_; }
  View values() const { return values_; }

 private:
  size_t Index(int i, int j) const { return static_cast<size_t>(j) * rows_ + i; }

  int rows_ = 0;
  int cols_ = 0;
  Vector values_;
};

Matrix Transpose(const Matrix& a);
Matrix Times(const Matrix& a, const Matrix& b);
Vector Times(const Matrix& a, View x);
Vector TransposeTimes(const Matrix& a, View x);

// a += factor * x x'
void AddOuter(double factor, View x, Matrix& a);

void MirrorLower(Matrix& a);

// The lower triangular L with L L' = a, from a's lower triangle; nothing unless a is positive
// definite.
std::optional<Matrix> Cholesky(const Matrix& a);
void SolveLower(const Matrix& l, Slice x);            // x <- inverse(L) x
void SolveLowerTransposed(const Matrix& l, Slice x);  // x <- inverse(L') x
void SolveCholesky(const Matrix& l, Slice x);         // x <- inverse(L L') x
Matrix InvertLower(const Matrix& l);

struct Spectrum {
  Vector values;   // Ascending.
  Matrix vectors;  // A column for each value.
};
Spectrum SymmetricSpectrum(const Matrix& a);

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_MATRIX_H_
