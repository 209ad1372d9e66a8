#include "agent/privacy/dominance.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/linalg/kernels.h"
#include "agent/privacy/columns.h"
#include "common/parallel.h"

namespace cofit {
namespace {

constexpr int64_t kLeastValuesForThreads = 1 << 18;

// The most that the two largest rows may hold. Chance alone gives them more at a small site.
struct Limits {
  double squares;
  double weight;
};

Limits LimitsFor(int64_t rows) {
  if (rows >= 100) return {0.95, 0.5};
  return rows >= 30 ? Limits{0.99, 0.75} : Limits{0.999, 0.9};
}

// A sum of parts that are not negative, and the two largest of them.
class LargestParts {
 public:
  void Add(double part) {
    total_ += part;
    if (part <= second_) return;
    second_ = part;
    if (second_ > first_) std::swap(first_, second_);
  }

  double total() const { return total_; }

  bool Dominated(int64_t least, double limit) const {
    return first_ + (least > 2 ? second_ : 0) > limit * total_;
  }

 private:
  double total_ = 0;
  double first_ = 0;
  double second_ = 0;
};

// Far from underflow and overflow.
bool IsModerate(double squares) { return squares > 1e-200 && squares < 1e200; }

// A quick proof, for a large site, that a column is not dominated: two rows hold no more than the
// two largest blocks. False proves nothing.
bool BlocksAreSpread(const Design& design, int j, double centre, int64_t least) {
  BlockValues room, distances, weighted;
  LargestParts squares;
  int64_t apart = 0;
  for (const RowBlock& block : design.blocks) {
    const View values = ColumnValuesOf(design, block, j, room);
    for (int i = 0; i < block.rows; ++i) distances[i] = values[i] - centre;
    for (size_t i = 0; i < block.weight.size(); ++i) weighted[i] = block.weight[i] * distances[i];
    const double part =
        FastDot(View(distances).first(block.rows), block.weight.empty() ? distances : weighted);
    squares.Add(part);
    apart += part > 0;
  }
  return apart >= least && IsModerate(squares.total()) && !squares.Dominated(3, 0.9);
}

// A coded term's rows that are not zero.
struct CodedTerm {
  int64_t rows = 0;
  LargestParts squares;
};

// By code, from one pass.
std::vector<CodedTerm> TallyCodes(const Design& design) {
  std::vector<CodedTerm> terms(design.layout.terms() + 1);
  for (const RowBlock& block : design.blocks) {
    for (int g = 0; g < design.layout.groups(); ++g) {
      const auto [codes, values] = GroupRows(design.layout, block, g);
      for (int i = 0; i < block.rows; ++i) {
        terms[codes[i]].rows += values[i] != 0;
        terms[codes[i]].squares.Add(block.Weight(i) * values[i] * values[i]);
      }
    }
  }
  return terms;
}

bool IsRareValue(const Design& design, int64_t apart, int64_t least) {
  return apart < least && 2 * apart < design.rows;
}

// `coded` is null unless the column is stored as codes.
bool ColumnIsDominated(const Design& design, int j, const CodedTerm* coded, int64_t least) {
  const bool mostly_zero = coded != nullptr && 4 * coded->rows < design.rows;
  const double centre = mostly_zero ? 0 : RoughMedian(design, j);
  const double limit = LimitsFor(design.rows).squares;
  if (coded != nullptr && centre == 0) {
    if (coded->rows == 0) return false;
    if (IsModerate(coded->squares.total()))
      return IsRareValue(design, coded->rows, least) || coded->squares.Dominated(least, limit);
  }
  if (BlocksAreSpread(design, j, centre, least)) return false;

  BlockValues room;
  double furthest = 0;
  int64_t apart = 0;
  for (const RowBlock& block : design.blocks) {
    for (const double value : ColumnValuesOf(design, block, j, room)) {
      furthest = std::max(furthest, std::abs(value - centre));
      apart += value != centre;
    }
  }
  if (apart == 0) return false;
  if (IsRareValue(design, apart, least)) return true;
  LargestParts squares;
  for (const RowBlock& block : design.blocks) {
    const View values = ColumnValuesOf(design, block, j, room);
    for (int i = 0; i < block.rows; ++i) {
      const double distance = (values[i] - centre) / furthest;
      squares.Add(block.Weight(i) * distance * distance);
    }
  }
  return squares.Dominated(least, limit);
}

bool WeightsAreDominated(const Design& design, int64_t least) {
  LargestParts weights;
  for (const RowBlock& block : design.blocks) {
    for (const double weight : block.weight) weights.Add(weight);
  }
  return weights.Dominated(least, LimitsFor(design.rows).weight);
}

// Under a log or logit link an offset acts as a weight, since it scales its row's curvature.
bool OffsetWeighsFewRows(const Design& design, const Loss& loss, int64_t least) {
  if (loss.traits().identity_link) return false;
  double mean = 0;
  for (const RowBlock& block : design.blocks) {
    for (const double offset : block.offset) mean += offset / static_cast<double>(design.rows);
  }
  BlockValues y, shifts, curvatures;
  y.fill(loss.Mean(0));
  LargestParts weights;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) shifts[i] = block.offset[i] - mean;
    loss.Evaluate(View(y).first(block.rows), View(shifts).first(block.rows),
                  {.curvatures = curvatures});
    for (int i = 0; i < block.rows; ++i) weights.Add(block.Weight(i) * curvatures[i]);
  }
  // Offsets that take the curvature out of range are further apart than any limit allows.
  return !std::isnormal(weights.total()) ||
         weights.Dominated(least, LimitsFor(design.rows).squares);
}

// Such as I((age == 71) * income): a value that a comparison in the formula lets through.
bool IsGatedValue(const Design& design, int j) {
  const std::string name = ColumnName(design, j);
  if (name.find_first_of("<>=!", name.find('(')) == std::string::npos) return false;
  return std::ranges::any_of(design.blocks, [&](const RowBlock& block) {
    BlockValues room;
    return std::ranges::any_of(ColumnValuesOf(design, block, j, room),
                               [](double value) { return value != 0 && value != 1; });
  });
}

bool ProductIsSparse(const Design& design, int j, int k, int64_t least) {
  int64_t rows = 0;
  for (const RowBlock& block : design.blocks) {
    BlockValues room_a, room_b;
    const View a = ColumnValuesOf(design, block, j, room_a),
               b = ColumnValuesOf(design, block, k, room_b);
    for (int i = 0; i < block.rows; ++i) rows += a[i] != 0 && b[i] != 0;
    if (rows >= least) return false;
  }
  return rows > 0;
}

}  // namespace

std::vector<std::string> DominatedColumns(const Design& design, const Loss* loss, int64_t least) {
  if (WeightsAreDominated(design, least)) return {"the weights"};
  std::vector<std::string> found(ColumnCount(design));
  const std::vector<CodedTerm> codes = TallyCodes(design);
  const auto judge = [&](int j) {
    if (j == 0 && design.intercept) return;
    const bool is_offset = j > design.terms.size();
    const bool is_coded =
        j < design.terms.size() && design.layout.places[j].group != TermLayout::kNone;
    if (ColumnIsDominated(design, j, is_coded ? &codes[j] : nullptr, least) ||
        (is_offset && loss != nullptr && OffsetWeighsFewRows(design, *loss, least))) {
      found[j] = ColumnName(design, j);
    }
  };
  if (design.rows * ColumnCount(design) >= kLeastValuesForThreads) {
    ParallelFor(found.size(), judge);
  } else {
    for (int j = 0; j < ColumnCount(design); ++j) judge(j);
  }
  std::erase(found, "");
  return found;
}

std::vector<std::string> SparseProducts(const Design& design, int64_t least) {
  std::vector<std::string> found;
  for (int j = 0; j < ColumnCount(design); ++j) {
    if (!IsGatedValue(design, j)) continue;
    for (int k = 0; k < ColumnCount(design); ++k) {
      if (k < j && IsGatedValue(design, k)) continue;  // That pair has had its turn.
      if (!ProductIsSparse(design, j, k, least)) continue;
      found.push_back(ColumnName(design, j) + " times " + ColumnName(design, k));
      break;
    }
  }
  return found;
}

}  // namespace cofit
