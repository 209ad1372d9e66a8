#include "agent/linalg/kernels.h"

#include <algorithm>

namespace cofit {

void PredictRows(View x, View centre, View coefficients, Slice eta) {
  std::fill(eta.begin(), eta.end(), 0);
  for (size_t j = 0; j < centre.size(); ++j) {
    const View column = x.subspan(j * eta.size());
    for (size_t i = 0; i < eta.size(); ++i) eta[i] += (column[i] - centre[j]) * coefficients[j];
  }
}

void AddRowMultiples(View x, View centre, View factors, Slice sums) {
  for (size_t j = 0; j < centre.size(); ++j) {
    const View column = x.subspan(j * factors.size());
    double sum = 0;
    for (size_t i = 0; i < factors.size(); ++i) sum += (column[i] - centre[j]) * factors[i];
    sums[j] += sum;
  }
}

void ScaleRows(View x, View centre, View weights, Matrix& scaled) {
  const int rows = static_cast<int>(weights.size());
  if (scaled.rows() != rows) scaled = Matrix(rows, static_cast<int>(centre.size()));
  Vector roots(rows);
  for (int i = 0; i < rows; ++i) roots[i] = std::sqrt(weights[i]);
  for (int j = 0; j < scaled.cols(); ++j) {
    const View column = x.subspan(j * weights.size());
    for (int i = 0; i < rows; ++i) scaled(i, j) = (column[i] - centre[j]) * roots[i];
  }
}

}  // namespace cofit
