#include "agent/design/centred_rows.h"

#include <utility>

#include "common/check.h"

namespace cofit {
namespace {

// With no overlap among the arrays, the loop is vectorised.
COFIT_WIDE void AddCoefficients(const GroupRows& group, const double* __restrict by_code,
                                double* __restrict out) {
  const auto [codes, values] = group;
  for (size_t i = 0; i < codes.size(); ++i) out[i] += values[i] * by_code[int{codes[i]}];
}

}  // namespace

CentredRows::CentredRows(const TermLayout& layout, const Vector& centre)
    : layout_(layout), plain_centre_(layout.plain.size()), coded_centre_(centre) {
  COFIT_CHECK(centre.size() == layout.terms());
  for (size_t k = 0; k < layout.plain.size(); ++k)
    plain_centre_[k] = std::exchange(coded_centre_[layout.plain[k]], 0);
}

CentredRows::Coefficients CentredRows::Arrange(const Vector& coefficients) const {
  if (layout_.groups() == 0) return {coefficients};
  Coefficients arranged{Vector(layout_.plain.size()), Vector::Zero(layout_.terms() + 1),
                        -coded_centre_.dot(coefficients)};
  arranged.by_code.head(layout_.terms()) = coefficients;
  for (size_t k = 0; k < layout_.plain.size(); ++k)
    arranged.plain[k] = coefficients[layout_.plain[k]];
  return arranged;
}

void CentredRows::Predict(const RowBlock& block, const Coefficients& coefficients, Slice out,
                          Upcoming& upcoming) const {
  PredictRows(block.x, plain_centre_, coefficients.plain, out, upcoming);
  if (layout_.groups() > 0) AsVector(out).array() += coefficients.constant;
  for (int g = 0; g < layout_.groups(); ++g)
    AddCoefficients(GroupRows(layout_, block, g), coefficients.by_code.data(), out.data());
}

Matrix CentredRows::PlainRows(const RowBlock& block) const {
  Matrix rows(plain_centre_.size(), block.rows);
  WritePlainRows(block, rows);
  return rows;
}

void CentredRows::WritePlainRows(const RowBlock& block, Eigen::Ref<Matrix> top_left) const {
  for (int k = 0; k < plain_centre_.size(); ++k)
    top_left.row(k).head(block.rows) = AsVector(block.Plain(k)).array() - plain_centre_[k];
}

Matrix CentredRows::Transform(const RowBlock& block, const Matrix& a) const {
  Matrix of_plain(layout_.plain.size(), a.rows());
  for (size_t k = 0; k < layout_.plain.size(); ++k) of_plain.row(k) = a.col(layout_.plain[k]);
  Matrix transformed = CrossProduct(of_plain, PlainRows(block));
  if (layout_.groups() > 0) transformed.colwise() -= a.leftCols(layout_.terms()) * coded_centre_;
  for (int g = 0; g < layout_.groups(); ++g) {
    const auto [codes, values] = GroupRows(layout_, block, g);
    for (int i = 0; i < block.rows; ++i) {
      if (codes[i] != layout_.none()) transformed.col(i) += values[i] * a.col(codes[i]);
    }
  }
  return transformed;
}

}  // namespace cofit
