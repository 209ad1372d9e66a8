#include "agent/design/row_sums.h"

#include <algorithm>
#include <array>
#include <utility>

namespace cofit {
namespace {

uint32_t TrianglePlace(uint32_t a, uint32_t b) {
  const uint32_t row = std::max(a, b);
  return row * (row + 1) / 2 + std::min(a, b);
}

// All but the sums themselves can be vectorised.
COFIT_WIDE void AddPairs(const TermLayout::Code* codes, View weighted, const GroupRows& other,
                         CompensatedSum* triangle) {
  std::array<uint32_t, kBlockRows> places;
  BlockValues products;
  for (size_t i = 0; i < weighted.size(); ++i) {
    places[i] = TrianglePlace(codes[i], other.codes[i]);
    products[i] = weighted[i] * other.values[i];
  }
  for (size_t i = 0; i < weighted.size(); ++i) __builtin_prefetch(&triangle[places[i]], 1);
  for (size_t i = 0; i < weighted.size(); ++i) triangle[places[i]].Add(products[i]);
}

COFIT_WIDE void MoveInto(CompensatedSum* __restrict sums, double* __restrict parts, size_t count) {
  for (size_t j = 0; j < count; ++j) sums[j].Add(std::exchange(parts[j], 0));
}

size_t CodeCount(const TermLayout& layout) { return layout.groups() > 0 ? layout.terms() + 1 : 0; }

}  // namespace

VectorSum::VectorSum(const CentredRows& rows)
    : rows_(rows),
      plain_(Vector::Zero(rows.plain_centre().size())),
      by_code_(CodeCount(rows.layout())),
      of_block_(by_code_.size()) {}

void VectorSum::Add(const RowBlock& block, View factors, Upcoming& upcoming) {
  AddRowMultiples(block.x, rows_.plain_centre(), factors, plain_, upcoming);
  for (int g = 0; g < rows_.layout().groups(); ++g) {
    const auto [codes, values] = GroupRows(rows_.layout(), block, g);
#pragma GCC unroll 4
    for (int i = 0; i < block.rows; ++i) of_block_[codes[i]] += factors[i] * values[i];
    if (g == 0) factors_.Add(AsVector(factors).sum());
  }
  MoveInto(by_code_.data(), of_block_.data(), by_code_.size());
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
      plain_sums_(Vector::Zero(plain_.rows())),
      code_by_code_(TrianglePlace(CodeCount(rows.layout()), 0)) {
  if (rows.layout().groups() == 0) return;
  const Index height = (plain_.rows() / kMostLanes + 1) * kMostLanes;
  block_rows_ = AlignedMatrix(height, kBlockRows);
  block_rows_.map().row(plain_.rows()).setOnes();
  code_by_plain_ = AlignedMatrix(2 * height, CodeCount(rows.layout()));
}

void GramSum::Add(const RowBlock& block, View factors, Upcoming& upcoming) {
  if (plain_.size() > 0)
    AddWeightedGram(block.x, rows_.plain_centre(), factors, plain_, room_, upcoming);
  if (rows_.layout().groups() == 0) return;
  AddRowMultiples(block.x, rows_.plain_centre(), factors, plain_sums_, upcoming);
  AddCoded(block, factors);
}

void GramSum::AddCoded(const RowBlock& block, View factors) {
  const TermLayout& layout = rows_.layout();
  rows_.WritePlainRows(block, block_rows_.map());
  CompensatedSum all = factors_;
  for (const double factor : factors) all.Add(factor);
  factors_ = all;
  for (int g = 0; g < layout.groups(); ++g) {
    const auto [codes, values] = GroupRows(layout, block, g);
    BlockValues room;
    const Slice weighted = Slice(room).first(block.rows);
    AsVector(weighted) = AsVector(factors).cwiseProduct(AsVector(values));
    AddRowsByCode(block_rows_.map(), weighted, codes.data(), code_by_plain_.map());
    // A term of zeros and ones is its own square.
    const int partners = layout.multipliers[g] == TermLayout::kNone ? g : g + 1;
    for (int h = 0; h < partners; ++h)
      AddPairs(codes.data(), weighted, GroupRows(layout, block, h), code_by_code_.data());
  }
}

Matrix GramSum::Total() && {
  const TermLayout& layout = rows_.layout();
  MirrorLower(plain_);
  if (layout.groups() == 0) return std::move(plain_);

  const Vector& centre = rows_.coded_centre();
  const auto by_code = [sums = code_by_plain_.map()](int j, Index column) {
    return CompensatedSum{sums(column, j), sums(sums.rows() / 2 + column, j)}.total();
  };
  std::vector<long double> uncentred(layout.terms()), centred(layout.terms());
  for (int j = 0; j < layout.terms(); ++j) {
    uncentred[j] = by_code(j, plain_.rows());
    centred[j] = uncentred[j] - centre[j] * factors_.total();
  }
  const auto coded_by_plain = [&](int j, int column) {
    return by_code(j, column) - centre[j] * static_cast<long double>(plain_sums_[column]);
  };
  // Written so that all cancels for a term that is the same in every row.
  const auto coded_by_coded = [&](int j, int k) {
    const bool ones = j == k && layout.multipliers[layout.places[j].group] == TermLayout::kNone;
    const long double product = ones ? uncentred[j] : code_by_code_[TrianglePlace(j, k)].total();
    return (product - centre[k] * uncentred[j]) - centre[j] * centred[k];
  };
  Matrix total(layout.terms(), layout.terms());
  for (int j = 0; j < layout.terms(); ++j) {
    for (int k = 0; k <= j; ++k) {
      const int a = layout.places[j].column, b = layout.places[k].column;
      const bool plain_j = a != TermLayout::kNone, plain_k = b != TermLayout::kNone;
      total(k, j) = plain_j && plain_k ? plain_(a, b)
                    : plain_j          ? coded_by_plain(k, a)
                    : plain_k          ? coded_by_plain(j, b)
                                       : coded_by_coded(j, k);
    }
  }
  total.triangularView<Eigen::StrictlyLower>() = total.transpose();
  return total;
}

}  // namespace cofit
