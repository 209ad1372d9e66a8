// A set of rows holds the share s of some combination's sum of squares exactly if its block of the
// hat matrix has an eigenvalue of s or more. For one row, that is its leverage.
#include <algorithm>
#include <optional>

#include "agent/privacy/columns.h"
#include "agent/privacy/dominance.h"
#include "agent/privacy/hat.h"
#include "common/parallel.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr double kMostShare = 0.999;

// A row with at least half that share. Of a pair that dominates, one is.
struct Suspect {
  size_t block;
  int row;
  double leverage;
};

std::vector<Suspect> FindSuspects(const Design& design, const Hat& hat) {
  std::vector<std::vector<Suspect>> by_block(design.blocks.size());
  const auto search = [&](size_t b) {
    const Vector leverages = hat.Leverages(design.blocks[b]);
    for (int i = 0; i < leverages.size(); ++i) {
      if (leverages[i] > kMostShare / 2) by_block[b].push_back({b, i, leverages[i]});
    }
  };
  ParallelFor(design.blocks.size(), search);
  std::vector<Suspect> suspects;
  for (const std::vector<Suspect>& some : by_block)
    suspects.insert(suspects.end(), some.begin(), some.end());
  return suspects;
}

// The combination that a suspect and some other row dominate, if there is one.
std::optional<Vector> FindPair(const Design& design, const Hat& hat,
                               const std::vector<Suspect>& suspects) {
  Matrix combinations(suspects.size(), hat.size());
  for (size_t k = 0; k < suspects.size(); ++k)
    combinations.row(k) = hat.CombinationOf(design.blocks[suspects[k].block], suspects[k].row);
  for (size_t b = 0; b < design.blocks.size(); ++b) {
    const RowBlock& block = design.blocks[b];
    const Vector leverages = hat.Leverages(block);
    const Matrix crosses = hat.Apply(combinations, block);
    for (int i = 0; i < block.rows; ++i) {
      for (size_t k = 0; k < suspects.size(); ++k) {
        const Suspect& other = suspects[k];
        const double cross = crosses(k, i), slack = kMostShare - other.leverage;
        if ((other.block == b && other.row == i) || leverages[i] <= slack) continue;
        if (slack * (kMostShare - leverages[i]) >= cross * cross) continue;
        return cross * combinations.row(k).transpose() + slack * hat.CombinationOf(block, i);
      }
    }
  }
  return std::nullopt;
}

std::string DescribeCombination(const Design& design, const Hat& hat, int columns,
                                const Vector& combination) {
  Vector sizes(hat.size());
  for (int j = 0; j < hat.size(); ++j) sizes[j] = std::abs(combination[j]) * hat.Largest(j);
  std::vector<std::string> names;
  for (int j = design.intercept; j < columns; ++j) {
    if (sizes[j] > 1e-3 * sizes.maxCoeff()) names.push_back(ColumnName(design, j));
  }
  return "a combination of the columns (" + ListOf(names, 6) + ")";
}

}  // namespace

std::vector<std::string> DominatedCombinations(const Design& design, int64_t least) {
  // The response counts only where the formula could have tied it to a term.
  const int columns = design.computed ? ColumnCount(design) : design.layout.terms();
  // With so few rows some combination always vanishes on all but two: max_terms_per_row decides.
  if (design.rows <= columns + !design.intercept + 2) return {};

  const Hat hat(design, columns);
  const std::vector<Suspect> suspects = FindSuspects(design, hat);
  const auto alone =
      std::ranges::find_if(suspects, [](const Suspect& row) { return row.leverage > kMostShare; });
  std::optional<Vector> found;
  if (alone != suspects.end()) {
    found = hat.CombinationOf(design.blocks[alone->block], alone->row);
  } else if (least > 2 && design.computed && !suspects.empty()) {
    // Plain columns that differ in just two rows are common at a small site, and are not the
    // formula's doing.
    found = FindPair(design, hat, suspects);
  }
  if (!found) return {};
  return {DescribeCombination(design, hat, columns, *found)};
}

}  // namespace cofit
