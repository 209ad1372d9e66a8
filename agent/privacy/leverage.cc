// A set of rows holds the share s of some combination's sum of squares exactly if its block of the
// hat matrix has an eigenvalue of s or more. For one row, that is its leverage.
#include <algorithm>
#include <cmath>
#include <optional>

#include "agent/linalg/matrix.h"
#include "agent/privacy/columns.h"
#include "agent/privacy/dominance.h"
#include "agent/privacy/screens.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr double kMostShare = 0.999;

// Relative to the columns. A combination that is smaller than this is rounding error.
constexpr double kRidge = 1e-13;

// The response counts only where the formula could have tied it to a term.
int NamedColumns(const Design& design) {
  return design.computed ? ColumnCount(design) : static_cast<int>(design.terms.size());
}

// The weighted columns, each scaled to at most 1, and last a constant if the model has none.
class Rows {
 public:
  explicit Rows(const Design& design)
      : design_(design), named_(NamedColumns(design)), scales_(named_ + !design.intercept, 1) {
    Vector largest(scales_.size());
    for (const RowBlock& block : design.blocks) {
      const Matrix rows = Of(block);
      for (int i = 0; i < block.rows; ++i) {
        for (int j = 0; j < size(); ++j) largest[j] = std::max(largest[j], std::abs(rows(j, i)));
      }
    }
    for (int j = 0; j < size(); ++j) scales_[j] = largest[j] > 0 ? largest[j] : 1;
  }

  int size() const { return static_cast<int>(scales_.size()); }
  int named() const { return named_; }

  // A column for each row.
  Matrix Of(const RowBlock& block) const {
    Matrix rows(size(), block.rows);
    for (int i = 0; i < block.rows; ++i) {
      const double root = std::sqrt(block.Weight(i));
      for (int j = 0; j < size(); ++j) {
        rows(j, i) = root * (j < named_ ? ColumnOf(design_, block, j)[i] : 1) / scales_[j];
      }
    }
    return rows;
  }

 private:
  const Design& design_;
  int named_;
  Vector scales_;
};

// L L' += x x', by Givens rotations. Forming X'X would lose a difference of 1e-8 between two
// columns, which the pooled sums keep.
void RotateIn(Slice x, Matrix& l) {
  for (int j = 0; j < l.cols(); ++j) {
    if (x[j] == 0) continue;
    const Slice column = l.Column(j);
    const double length = std::sqrt(column[j] * column[j] + x[j] * x[j]);
    const double c = column[j] / length, s = x[j] / length;
    for (size_t k = j; k < x.size(); ++k) {
      const double held = column[k];
      column[k] = c * held + s * x[k];
      x[k] = c * x[k] - s * held;
    }
  }
}

// The map that makes the columns orthonormal.
Matrix Whitener(const Design& design, const Rows& rows) {
  Matrix l = Matrix::Identity(rows.size());
  Scale(kRidge * std::sqrt(static_cast<double>(design.rows)), l.values());
  for (const RowBlock& block : design.blocks) {
    Matrix values = rows.Of(block);
    for (int i = 0; i < block.rows; ++i) RotateIn(values.Column(i), l);
  }
  return InvertLower(l);
}

struct Suspect {
  int64_t row;
  Vector point;  // Whitened.
  double leverage;
};

// The first whitened row that `wanted` accepts. It is given each row's number, point and leverage.
template <typename Wanted>
std::optional<Vector> FindRow(const Design& design, const Rows& rows, const Matrix& whitener,
                              Wanted wanted) {
  int64_t row = 0;
  for (const RowBlock& block : design.blocks) {
    const Matrix points = Times(whitener, rows.Of(block));
    for (int i = 0; i < block.rows; ++i) {
      const View point = points.Column(i);
      if (wanted(row++, point, Dot(point, point))) return Vector(point.begin(), point.end());
    }
  }
  return std::nullopt;
}

std::string Describe(const Design& design, const Rows& rows, const Vector& combination) {
  double largest = 0;
  for (const double factor : combination) largest = std::max(largest, std::abs(factor));
  std::vector<std::string> names;
  for (int j = design.intercept; j < rows.named(); ++j) {
    if (std::abs(combination[j]) > 1e-3 * largest) names.push_back(ColumnName(design, j));
  }
  return "a combination of the columns (" + ListOf(names, 6) + ")";
}

}  // namespace

std::vector<std::string> DominatedCombinations(const Design& design, int64_t least) {
  if (LeveragesAreLow(design, NamedColumns(design))) return {};
  const Rows rows(design);
  // With so few rows some combination always vanishes on all but two: max_terms_per_row decides.
  if (design.rows <= rows.size() + 2) return {};
  const Matrix whitener = Whitener(design, rows);
  // Of a pair that dominates, one row has at least half the share.
  std::vector<Suspect> suspects;
  std::optional<Vector> found =
      FindRow(design, rows, whitener, [&](int64_t row, View point, double leverage) {
        if (leverage > kMostShare / 2)
          suspects.push_back({row, {point.begin(), point.end()}, leverage});
        return leverage > kMostShare;
      });
  // Plain columns that differ in just two rows are common at a small site, and are not the
  // formula's doing.
  if (!found && least > 2 && design.computed && !suspects.empty()) {
    Vector direction;
    const auto pairs_up = [&](int64_t row, View point, double leverage) {
      return std::ranges::any_of(suspects, [&](const Suspect& other) {
        if (other.row == row || other.leverage + leverage <= kMostShare) return false;
        const double cross = Dot(point, other.point), slack = kMostShare - other.leverage;
        if (slack * (kMostShare - leverage) >= cross * cross) return false;
        direction = other.point;
        Scale(cross, direction);
        AddScaled(slack, point, direction);
        return true;
      });
    };
    if (FindRow(design, rows, whitener, pairs_up)) found = direction;
  }
  if (!found) return {};
  return {Describe(design, rows, TransposeTimes(whitener, *found))};
}

}  // namespace cofit
