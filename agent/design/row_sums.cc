#include "agent/design/row_sums.h"

#include <algorithm>
#include <utility>

namespace cofit {
namespace {

size_t TrianglePlace(size_t a, size_t b) {
  const size_t row = std::max(a, b);
  return row * (row + 1) / 2 + std::min(a, b);
}

size_t CodeCount(const TermLayout& layout) { return layout.groups() > 0 ? layout.terms() + 1 : 0; }

}  // namespace

VectorSum::VectorSum(const CentredRows& rows)
    : rows_(rows),
      plain_(Vector::Zero(rows.plain_centre().size())),
      by_code_(CodeCount(rows.layout())) {}

void VectorSum::Add(const RowBlock& block, View factors, Upcoming& upcoming) {
  AddRowMultiples(block.x, rows_.plain_centre(), factors, plain_, upcoming);
  for (int g = 0; g < rows_.layout().groups(); ++g) {
    const auto [codes, values] = GroupRows(rows_.layout(), block, g);
    CompensatedSum all = factors_;
    for (int i = 0; i < block.rows; ++i) {
      by_code_[codes[i]].Add(factors[i] * values[i]);
      if (g == 0) all.Add(factors[i]);
    }
    factors_ = all;
  }
}

Vector VectorSum::Total() const {
  const TermLayout& layout = rows_.layout();
  if (layout.groups() == 0) return plain_;
  Vector total(layout.terms());
  for (int j = 0; j < layout.terms(); ++j) {
    const TermLayout::Place place = layout.places[j];
    total[j] = place.group == TermLayout::kNone
                   ? plain_[place.column]
                   : by_code_[j].total() - rows_.coded_centre()[j] * factors_.total();
  }
  return total;
}

GramSum::GramSum(const CentredRows& rows)
    : rows_(rows),
      plain_(Matrix::Zero(rows.plain_centre().size(), rows.plain_centre().size())),
      first_order_(rows),
      code_by_plain_(CodeCount(rows.layout()) * plain_.rows()),
      code_by_code_(TrianglePlace(CodeCount(rows.layout()), 0)) {}

void GramSum::Add(const RowBlock& block, View factors, Upcoming& upcoming) {
  if (plain_.size() > 0)
    AddWeightedGram(block.x, rows_.plain_centre(), factors, plain_, room_, upcoming);
  if (rows_.layout().groups() == 0) return;
  first_order_.Add(block, factors, upcoming);
  AddCoded(block, factors);
}

void GramSum::AddCoded(const RowBlock& block, View factors) {
  const TermLayout& layout = rows_.layout();
  const Matrix plain = rows_.PlainRows(block);
  const size_t width = plain.rows();
  for (int g = 0; g < layout.groups(); ++g) {
    const auto [codes, values] = GroupRows(layout, block, g);
    BlockValues weighted;
    for (int i = 0; i < block.rows; ++i) weighted[i] = factors[i] * values[i];
    for (int i = 0; i < block.rows; ++i) {
      CompensatedSum* sums = code_by_plain_.data() + codes[i] * width;
      const double* row = plain.data() + i * width;
      for (size_t k = 0; k < width; ++k) sums[k].Add(weighted[i] * row[k]);
    }
    for (int h = 0; h <= g; ++h) {
      const GroupRows other(layout, block, h);
      for (int i = 0; i < block.rows; ++i)
        code_by_code_[TrianglePlace(codes[i], other.codes[i])].Add(weighted[i] * other.values[i]);
    }
  }
}

Matrix GramSum::Total() && {
  const TermLayout& layout = rows_.layout();
  MirrorLower(plain_);
  if (layout.groups() == 0) return std::move(plain_);

  const Vector& centre = rows_.coded_centre();
  const auto uncentred = [&](int j) { return first_order_.by_code_[j].total(); };
  const auto coded_by_plain = [&](int j, int column) {
    return code_by_plain_[j * plain_.rows() + column].total() -
           centre[j] * static_cast<long double>(first_order_.plain_[column]);
  };
  // Written so that all cancels for a term that is the same in every row.
  const auto coded_by_coded = [&](int j, int k) {
    return (code_by_code_[TrianglePlace(j, k)].total() - centre[k] * uncentred(j)) -
           centre[j] * (uncentred(k) - centre[k] * first_order_.factors_.total());
  };
  Matrix total(layout.terms(), layout.terms());
  for (int j = 0; j < layout.terms(); ++j) {
    for (int k = 0; k <= j; ++k) {
      const int a = layout.places[j].column, b = layout.places[k].column;
      const bool plain_j = a != TermLayout::kNone, plain_k = b != TermLayout::kNone;
      total(j, k) = total(k, j) = plain_j && plain_k ? plain_(a, b)
                                  : plain_j          ? coded_by_plain(k, a)
                                  : plain_k          ? coded_by_plain(j, b)
                                                     : coded_by_coded(j, k);
    }
  }
  return total;
}

}  // namespace cofit
