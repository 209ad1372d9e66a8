#include "agent/privacy/values.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "agent/design/row_pass.h"
#include "agent/privacy/columns.h"
#include "agent/privacy/spread.h"
#include "agent/privacy/summands.h"
#include "common/parallel.h"

namespace cofit {
namespace {

constexpr size_t kMostGroups = 64;
constexpr int64_t kLeastValuesForThreads = 1 << 18;

// Squares of ordinary, skewed values are more uneven than curvatures.
double SquaresRigour(int64_t rows) { return rows >= 100 ? 0.5 : 0.1; }

// Values that fall as fast as the powers of 0.7 give each of the first rows digits of its own in a
// sum. Then so many rows leave less than this share of the squares.
constexpr int64_t kLeadingRows = 20;
constexpr double kLeastAfterLeadingRows = 1e-6;

bool SortsIntoGroups(const Design& design, int variable, int64_t least) {
  std::map<double, int64_t> rows;
  for (const RowBlock& block : design.blocks) {
    BlockValues room;
    for (const double value : VariableValues(design, block, variable, room)) ++rows[value];
    if (rows.size() > kMostGroups) return false;
  }
  return std::ranges::all_of(rows, [&](const auto& group) { return group.second >= least; });
}

// Of the rows that differ from `centre`, in units of the furthest.
std::vector<double> WeightedSquares(const Design& design, int variable, double centre) {
  BlockValues room;
  double furthest = 0;
  for (const RowBlock& block : design.blocks) {
    const auto values = AsVector(VariableValues(design, block, variable, room));
    furthest = std::max(furthest, (values.array() - centre).abs().maxCoeff());
  }
  std::vector<double> squares;
  squares.reserve(design.rows);
  for (const RowBlock& block : design.blocks) {
    const View values = VariableValues(design, block, variable, room);
    for (int i = 0; i < block.rows; ++i) {
      const double distance = (values[i] - centre) / furthest;
      if (values[i] != centre) squares.push_back(block.Weight(i) * distance * distance);
    }
  }
  return squares;
}

// A variable that the census does not cover.
struct Suspect {
  int variable;
  double centre;
  std::vector<double> block_squares;  // Each block's weighted sum, about the centre.
};

std::vector<Suspect> Suspects(const Design& design, int64_t least) {
  std::vector<Suspect> suspects;
  for (int v = 0; v < design.variables.size(); ++v) {
    const DesignVariable& variable = design.variables[v];
    // The census counts the rows of a summand's levels and indicators, and those that are not zero.
    if (variable.role == DesignVariable::Role::kPart
            ? IsTellingPart(design, v, least)
            : variable.labels.empty() && !IsIndicator(design, v))
      suspects.push_back({v, RoughMedian(design, design.layout.terms() + v)});
  }
  for (size_t b = 0; b < design.blocks.size(); ++b) {
    const RowBlock& block = design.blocks[b];
    Upcoming upcoming = After(design.blocks, b);
    for (auto& [v, centre, sums] : suspects) {
      BlockValues room;
      const View values = VariableValues(design, block, v, room);
      sums.push_back(SumAbout(values, centre, block.weight, upcoming).second);
    }
  }
  return suspects;
}

// A quick proof, for a large site, that no few rows dominate: they hold no more than as many
// blocks. False proves nothing.
bool BlocksAreSpread(std::vector<double> sums, int64_t few) {
  return std::isnormal(AsVector(sums).sum()) && Remainder(sums, few) > 0.1;
}

// Sizes are counted from zero, so they tell outliers only where the centre is near that.
std::optional<double> OutlierSize(const Design& design, int variable, double centre) {
  double largest = 0;
  for (const RowBlock& block : design.blocks) {
    BlockValues room;
    for (const double value : VariableValues(design, block, variable, room))
      largest = std::max(largest, std::abs(value));
  }
  if (!design.blocks[0].weight.empty() || 8 * std::abs(centre) > largest) return std::nullopt;
  return largest;
}

std::optional<NarrowVariable> FindNarrow(const Design& design, const Suspect& suspect,
                                         int64_t least) {
  const auto& [v, centre, block_squares] = suspect;
  if (BlocksAreSpread(block_squares, std::max(least - 1, kLeadingRows))) return std::nullopt;
  const DesignVariable& variable = design.variables[v];
  const bool part = variable.role == DesignVariable::Role::kPart;
  std::vector<double> squares = WeightedSquares(design, v, centre);
  const int64_t apart = std::ssize(squares);
  if (apart < least) {
    const bool rare = apart > 0 && 2 * apart < design.rows && (part || centre != 0);
    return rare ? std::optional(NarrowVariable{v}) : std::nullopt;
  }

  // An outlier in a column may be just what a logarithm around it is there to tame.
  if (part && !variable.computed) return std::nullopt;
  if (variable.computed && apart >= kLeadingRows / 2 &&
      Remainder(squares, std::min(kLeadingRows, apart / 2)) < kLeastAfterLeadingRows)
    return NarrowVariable{v};
  const auto each_square = [&](auto add) {
    for (const double square : squares) add(0, square);
  };
  if (DominatedSums(1, least - 1, SquaresRigour(apart), each_square).empty()) return std::nullopt;
  return NarrowVariable{v, OutlierSize(design, v, centre)};
}

}  // namespace

bool IsTellingPart(const Design& design, int variable, int64_t least) {
  const int whole = design.variables[variable].whole;
  return whole >= 0 && !SortsIntoGroups(design, whole, least);
}

std::vector<NarrowVariable> NarrowVariables(const Design& design, int64_t least) {
  const std::vector<Suspect> suspects = Suspects(design, least);
  std::vector<std::optional<NarrowVariable>> found(suspects.size());
  const auto judge = [&](size_t k) { found[k] = FindNarrow(design, suspects[k], least); };
  if (design.rows * std::ssize(found) >= kLeastValuesForThreads) {
    ParallelFor(found.size(), judge);
  } else {
    for (size_t k = 0; k < found.size(); ++k) judge(k);
  }
  std::vector<NarrowVariable> narrow;
  for (const std::optional<NarrowVariable>& one : found) {
    if (one) narrow.push_back(*one);
  }
  return narrow;
}

}  // namespace cofit
