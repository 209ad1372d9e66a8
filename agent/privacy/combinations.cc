// A set of rows holds the share s of some combination's sum of squares exactly if its block of the
// hat matrix has an eigenvalue of s or more. So one of its m rows has a leverage of s / m or more,
// and the others are those that the hat matrix ties to that row most.
#include <algorithm>
#include <cmath>
#include <optional>

#include "agent/linalg/kernels.h"
#include "agent/privacy/columns.h"
#include "agent/privacy/hat.h"
#include "agent/privacy/values.h"
#include "common/parallel.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr double kMostShare = 0.999;
constexpr int kMostRefinements = 3;
constexpr size_t kMostSuspects = 300;

using Rows = std::vector<int64_t>;

// The rows with the `count` largest sizes, the largest first.
Rows LargestRows(const Vector& sizes, size_t count) {
  Rows rows(sizes.size());
  for (Index i = 0; i < sizes.size(); ++i) rows[i] = i;
  const auto end = rows.begin() + static_cast<int64_t>(std::min(count, rows.size()));
  std::ranges::partial_sort(rows, end, [&](int64_t a, int64_t b) { return sizes[a] > sizes[b]; });
  rows.erase(end, rows.end());
  return rows;
}

class Search {
 public:
  Search(const Design& design, const Hat& hat, int64_t few)
      : design_(design), hat_(hat), few_(few) {}

  std::optional<Vector> Run() const {
    Vector leverages(design_.rows);
    ParallelFor(design_.blocks.size(), [&](size_t b) {
      const RowBlock& block = design_.blocks[b];
      leverages.segment(b * kBlockRows, block.rows) = hat_.Leverages(block);
    });
    for (const int64_t suspect : LargestRows(leverages, kMostSuspects)) {
      if (leverages[suspect] < kMostShare / static_cast<double>(few_)) break;
      if (std::optional<Vector> found = From(suspect)) return found;
    }
    return std::nullopt;
  }

 private:
  Vector CombinationOf(int64_t row) const {
    return hat_.CombinationOf(design_.blocks[row / kBlockRows], row % kBlockRows);
  }

  Vector Squares(const Vector& combination) const {
    const Matrix across = combination.transpose();
    Vector squares(design_.rows);
    for (size_t b = 0; b < design_.blocks.size(); ++b) {
      const RowBlock& block = design_.blocks[b];
      squares.segment(b * kBlockRows, block.rows) = hat_.Apply(across, block).row(0).cwiseAbs2();
    }
    return squares;
  }

  // The combination of which these rows hold the most. Squaring leaves the leading eigenvector.
  Vector HeldMostBy(const Rows& rows) const {
    constexpr int kSquarings = 16;
    const Index size = std::ssize(rows);
    Matrix combinations(size, hat_.size()), power(size, size);
    for (Index k = 0; k < size; ++k) combinations.row(k) = CombinationOf(rows[k]);
    for (Index k = 0; k < size; ++k) {
      const RowBlock& block = design_.blocks[rows[k] / kBlockRows];
      power.col(k) = hat_.Apply(combinations, block).col(rows[k] % kBlockRows);
    }
    for (int k = 0; k < kSquarings; ++k) {
      power /= power.trace();
      power = CrossProduct(power, power);
    }
    const Index leading = LargestRows(power.diagonal(), 1)[0];
    return CrossProduct(combinations, power.col(leading));
  }

  std::optional<Vector> From(int64_t suspect) const {
    Vector combination = CombinationOf(suspect);
    Rows earlier;
    for (int refinement = 0;; ++refinement) {
      const Vector squares = Squares(combination);
      Rows rows = LargestRows(squares, few_);
      double held = 0;
      for (const int64_t row : rows) held += squares[row];
      if (held > kMostShare * squares.sum()) return combination;
      std::ranges::sort(rows);
      if (rows == earlier || refinement == kMostRefinements) return std::nullopt;
      combination = HeldMostBy(rows);
      earlier = std::move(rows);
    }
  }

  const Design& design_;
  const Hat& hat_;
  int64_t few_;
};

std::string DescribeCombination(const Design& design, const Hat& hat, const Vector& combination) {
  Vector sizes = Vector::Zero(hat.size());
  for (int j = 0; j < hat.size(); ++j) {
    if (combination[j] != 0) sizes[j] = std::abs(combination[j]) * hat.Largest(j, 0);
  }
  std::vector<std::string> names;
  for (int j = design.intercept; j < ColumnCount(design); ++j) {
    if (sizes[j] > 1e-3 * sizes.maxCoeff()) names.push_back(ColumnName(design, j));
  }
  return "a combination of the columns (" + ListOf(names, 6) + ")";
}

}  // namespace

std::vector<std::string> NarrowCombinations(const Design& design, const std::vector<bool>& used,
                                            int64_t least) {
  // With few rows to spare, some combination nearly vanishes on all but a few by chance.
  const int64_t spare = design.rows - std::ranges::count(used, true) - !design.intercept;
  const int64_t few = std::min(least - 1, spare / 3);
  if (few < 1) return {};
  const Hat hat(design, used);
  const std::optional<Vector> found = Search(design, hat, few).Run();
  if (!found) return {};
  return {DescribeCombination(design, hat, *found)};
}

}  // namespace cofit
