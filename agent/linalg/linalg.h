// Eigen, as the project uses it. Include it through this header only.
//
// Mathematics is written with Vector and Matrix. Interfaces that only pass numbers on take spans.
#ifndef COFIT_AGENT_LINALG_LINALG_H_
#define COFIT_AGENT_LINALG_LINALG_H_

#include <cstddef>
#include <optional>
#include <span>
#include <type_traits>

// A program that links libcofit.a may use Eigen too, compiled for other instructions. Under one
// name, the linker would mix its functions with these, and so change results and alignments.
#define Eigen cofit_eigen
#define EIGEN_MATRIX_PLUGIN "agent/linalg/eigen_span.h"
#include <Eigen/Cholesky>
#include <Eigen/Core>

namespace cofit {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Cholesky = Eigen::LLT<Matrix>;

using View = std::span<const double>;
using Slice = std::span<double>;

// Eigen's view of numbers that lie side by side. It is constant if they are.
template <typename Numbers>
auto AsVector(Numbers&& numbers) {
  constexpr bool kConstant = std::is_const_v<std::remove_pointer_t<decltype(numbers.data())>>;
  return Eigen::Map<std::conditional_t<kConstant, const Vector, Vector>>(numbers.data(),
                                                                         numbers.size());
}

inline Slice Entries(Matrix& a) { return {a.data(), static_cast<size_t>(a.size())}; }
inline View Entries(const Matrix& a) { return {a.data(), static_cast<size_t>(a.size())}; }
inline Slice ColumnOf(Matrix& a, Index j) { return Entries(a).subspan(j * a.rows(), a.rows()); }

// Copies the lower triangle to the upper.
void MirrorLower(Matrix& a);

// Of the lower triangle; nothing unless the matrix is finite and positive definite.
std::optional<Cholesky> Factor(const Matrix& a);

// b = inverse(L) b. Zeros at the top of b's columns take no time.
void SolveLower(const Cholesky& factor, Matrix& b);

// The upper triangular U = inverse(L'), for which U'(L L')U is the identity.
Matrix InverseRoot(const Cholesky& factor);

// a'a, and t' s t for a symmetric s. All members get the same bits from these.
Matrix Gramian(const Matrix& a);
Matrix Congruent(const Matrix& s, const Matrix& t);

Matrix InverseOfUpper(const Matrix& upper);

// The rows and columns at `places`.
Matrix Submatrix(const Matrix& a, std::span<const int> places);

// Of a symmetric matrix, in ascending order.
Vector Eigenvalues(const Matrix& a);

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_LINALG_H_
