#include "agent/linalg/matrix.h"

#include "agent/linalg/eigen_map.h"

namespace cofit {

Matrix Matrix::Identity(int size) {
  Matrix identity(size, size);
  for (int i = 0; i < size; ++i) identity(i, i) = 1;
  return identity;
}

Matrix Transpose(const Matrix& a) {
  Matrix transposed(a.cols(), a.rows());
  Map(transposed) = Map(a).transpose();
  return transposed;
}

Matrix Times(const Matrix& a, const Matrix& b) {
  Matrix product(a.rows(), b.cols());
  Map(product).noalias() = Map(a) * Map(b);
  return product;
}

Vector Times(const Matrix& a, View x) {
  Vector product(a.rows());
  for (int j = 0; j < a.cols(); ++j) AddScaled(x[j], a.Column(j), product);
  return product;
}

Vector TransposeTimes(const Matrix& a, View x) {
  Vector product(a.cols());
  for (int j = 0; j < a.cols(); ++j) product[j] = Dot(a.Column(j), x);
  return product;
}

void AddOuter(double factor, View x, Matrix& a) {
  for (int j = 0; j < a.cols(); ++j) {
    if (x[j] != 0) AddScaled(factor * x[j], x, a.Column(j));
  }
}

void MirrorLower(Matrix& a) {
  for (int j = 0; j < a.cols(); ++j) {
    for (int i = 0; i < j; ++i) a(i, j) = a(j, i);
  }
}

}  // namespace cofit
