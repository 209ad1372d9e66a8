#include "agent/privacy/hat.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/design/row_pass.h"
#include "agent/linalg/basis.h"
#include "agent/linalg/kernels.h"
#include "agent/privacy/columns.h"

namespace cofit {
namespace {

// Leverages among terms that are so far apart are good to about five digits, and each regression on
// them gains as many.
constexpr DependenceTolerance kWellApart{.absolute = 1e-8, .relative = 1e-8};
constexpr int kRegressions = 3;

// Relative to the columns. A combination that is smaller than this is rounding error.
constexpr double kRoundingRidge = 1e-13;
// The pooled sums are centred, so a large mean hides nothing in them but its own rounding. Only
// this share of it counts towards a column's scale.
constexpr double kRoundingShare = 1e-4;

// Taking a centre off changes no leverage where there is an intercept, and keeps digits.
Vector CentreOf(const Design& design) {
  Vector centre = Vector::Zero(design.layout.terms());
  for (const int j : design.layout.plain) {
    if (design.intercept && j > 0) centre[j] = RoughMedian(design, j);
  }
  return centre;
}

}  // namespace

Hat::Hat(const Design& design, std::vector<bool> used)
    : design_(design),
      used_(std::move(used)),
      columns_(ColumnCount(design)),
      size_(columns_ + !design.intercept),
      centre_(CentreOf(design)),
      rows_(design.layout, centre_) {
  rest_ = SplitOffTerms();
  if (rest_.rows() == 0) return;
  for (int pass = 0; pass < kRegressions; ++pass) TakeOutTerms(rest_);
  rest_ = Orthonormalised(rest_);
}

// Sets inverse_, and gives each other column, scaled to vary by at most 1, as a combination.
Matrix Hat::SplitOffTerms() {
  const auto ones = [](const BlockVisit& visit) { std::ranges::fill(visit.matrix_factors[0], 1); };
  Matrix gram =
      std::move(PassOverRows(design_, Coordinates(centre_), {.matrices = 1}, ones).matrices[0]);
  const Index terms = gram.rows();
  Vector scales(terms);
  for (Index j = 0; j < terms; ++j) {
    const bool moderate = used_[j] && gram(j, j) > 1e-200 && gram(j, j) < 1e200;
    scales[j] = moderate ? 1 / std::sqrt(gram(j, j)) : 0;
    if (!moderate) gram.row(j).setZero(), gram.col(j).setZero();
  }
  gram = scales.asDiagonal() * gram * scales.asDiagonal();
  Basis basis = Orthonormalise(gram, kWellApart);
  gram = basis.map.transpose() * scales.asDiagonal();
  inverse_ = CrossProduct(gram, gram);

  std::vector<int> others;
  for (const Basis::Dependent& dependent : basis.dependent) others.push_back(dependent.column);
  for (int j = terms; j < size_; ++j) others.push_back(j);
  Matrix combinations = Matrix::Zero(others.size(), size_);
  Index count = 0;
  for (const int j : others) {
    if (j < columns_ && !used_[j]) continue;
    // Below this, a reciprocal could overflow, and no sum would show the column either.
    const double centre = j < columns_ ? RoughMedian(design_, j) : 0;
    const double scale = Largest(j, centre) + kRoundingShare * Largest(j, 0);
    if (scale > 1e-300) combinations(count++, j) = 1 / scale;
  }
  return combinations.topRows(count);
}

// Replaces each combination by its residual from a regression on the terms that are well apart.
void Hat::TakeOutTerms(Matrix& combinations) const {
  const PassPlan plan{.vectors = static_cast<int>(combinations.rows())};
  const RowSums sums =
      PassOverRows(design_, Coordinates(centre_), plan, [&](const BlockVisit& visit) {
        const Matrix values = Apply(combinations, visit.block);
        for (int k = 0; k < plan.vectors; ++k)
          AsVector(visit.vector_factors[k]) =
              values.row(k).transpose().cwiseQuotient(AsVector(visit.w).cwiseSqrt());
      });
  const auto apart = inverse_.diagonal().array() > 0;
  for (int k = 0; k < plan.vectors; ++k) {
    const Vector products = apart.select(sums.vectors[k], 0);
    combinations.row(k).head(inverse_.rows()) -= (inverse_ * products).transpose();
  }
}

// By Givens rotations, row by row, so that no digits are lost.
Matrix Hat::Orthonormalised(const Matrix& residuals) const {
  const double ridge = kRoundingRidge * kRoundingRidge * design_.rows;
  Vector squares = Vector::Zero(residuals.rows());
  for (const RowBlock& block : design_.blocks)
    squares += Apply(residuals, block).rowwise().squaredNorm();
  // What is left of an exactly collinear term cannot add a hundredth of a percent to any leverage.
  Matrix kept(residuals.rows(), residuals.cols());
  Index count = 0;
  for (Index k = 0; k < residuals.rows(); ++k) {
    if (!(squares[k] <= 1e-4 * ridge)) kept.row(count++) = residuals.row(k);
  }
  kept.conservativeResize(count, Eigen::NoChange);
  if (count == 0) return kept;

  Cholesky factor = *Factor(ridge * Matrix::Identity(count, count));
  for (const RowBlock& block : design_.blocks) {
    const Matrix values = Apply(kept, block);
    for (int i = 0; i < block.rows; ++i) factor.rankUpdate(Vector(values.col(i)));
  }
  return CrossProduct(InverseRoot(factor), kept);
}

double Hat::Largest(int column, double centre) const {
  double largest = 0;
  for (const RowBlock& block : design_.blocks) {
    BlockValues room;
    if (column == columns_) room.fill(1);
    const View values = column == columns_ ? room : ColumnValuesOf(design_, block, column, room);
    for (int i = 0; i < block.rows; ++i) {
      if (values[i] != centre)
        largest = std::max(largest, std::sqrt(block.Weight(i)) * std::abs(values[i] - centre));
    }
  }
  return largest;
}

Matrix Hat::Apply(const Matrix& combinations, const RowBlock& block) const {
  Matrix values = rows_.Transform(block, combinations);
  for (int j = design_.layout.terms(); j < columns_; ++j) {
    if (!used_[j]) continue;
    BlockValues room;
    values.noalias() +=
        combinations.col(j) * AsVector(ColumnValuesOf(design_, block, j, room)).transpose();
  }
  if (size_ > columns_) values.colwise() += combinations.col(columns_);
  if (!block.weight.empty()) values *= AsVector(block.weight).cwiseSqrt().asDiagonal();
  return values;
}

// For a row a, the terms that are well apart give a' inverse a.
Vector Hat::Leverages(const RowBlock& block) const {
  const TermLayout& layout = design_.layout;
  const Matrix plain = rows_.PlainRows(block);
  const Matrix among_plain = inverse_(layout.plain, layout.plain);
  Vector leverages = CrossProduct(among_plain, plain).cwiseProduct(plain).colwise().sum();
  for (int g = 0; g < layout.groups(); ++g) {
    const auto [codes, values] = GroupRows(layout, block, g);
    for (int h = 0; h <= g; ++h) {
      const GroupRows other(layout, block, h);
      for (int i = 0; i < block.rows; ++i) {
        if (codes[i] == layout.none() || other.codes[i] == layout.none()) continue;
        leverages[i] +=
            (h == g ? 1 : 2) * values[i] * inverse_(other.codes[i], codes[i]) * other.values[i];
      }
    }
    for (int i = 0; i < block.rows; ++i) {
      for (size_t k = 0; k < layout.plain.size() && codes[i] != layout.none(); ++k)
        leverages[i] += 2 * values[i] * inverse_(layout.plain[k], codes[i]) * plain(k, i);
    }
  }
  if (!block.weight.empty()) leverages.array() *= AsVector(block.weight).array();
  if (rest_.rows() > 0) leverages += Apply(rest_, block).colwise().squaredNorm();
  return leverages;
}

Vector Hat::CombinationOf(const RowBlock& block, int row) const {
  Vector a(inverse_.rows());
  for (int j = 0; j < a.size(); ++j) a[j] = TermValue(design_.layout, block, j, row) - centre_[j];
  Vector combination = Vector::Zero(size_);
  combination.head(a.size()) = inverse_ * a * std::sqrt(block.Weight(row));
  if (rest_.rows() > 0) combination += rest_.transpose() * Apply(rest_, block).col(row);
  return combination;
}

}  // namespace cofit
