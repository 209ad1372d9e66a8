#include "agent/privacy/dominance.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/linalg/matrix.h"
#include "agent/privacy/columns.h"
#include "agent/privacy/screens.h"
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
class Parts {
 public:
  void Add(double part) {
    total_ += part;
    if (part <= second_) return;
    second_ = part;
    if (second_ > first_) std::swap(first_, second_);
  }

  bool Dominated(int64_t least, double limit) const {
    return first_ + (least > 2 ? second_ : 0) > limit * total_;
  }

 private:
  double total_ = 0;
  double first_ = 0;
  double second_ = 0;
};

bool ColumnIsDominated(const Design& design, int j, int64_t least) {
  const double centre = RoughMedian(design, j);
  if (ColumnIsSpread(design, j, centre, least)) return false;
  double furthest = 0;
  int64_t apart = 0;
  for (const RowBlock& block : design.blocks) {
    for (const double value : ColumnOf(design, block, j)) {
      furthest = std::max(furthest, std::abs(value - centre));
      apart += value != centre;
    }
  }
  if (apart == 0) return false;
  if (apart < least && 2 * apart < design.rows) return true;
  Parts squares;
  for (const RowBlock& block : design.blocks) {
    const View values = ColumnOf(design, block, j);
    for (int i = 0; i < block.rows; ++i) {
      const double distance = (values[i] - centre) / furthest;
      squares.Add(block.Weight(i) * distance * distance);
    }
  }
  return squares.Dominated(least, LimitsFor(design.rows).squares);
}

bool WeightsAreDominated(const Design& design, int64_t least) {
  Parts weights;
  for (const RowBlock& block : design.blocks) {
    for (const double weight : block.weight) weights.Add(weight);
  }
  return weights.Dominated(least, LimitsFor(design.rows).weight);
}

// Under a log or logit link an offset acts as a weight, since it scales its row's curvature.
bool OffsetWeighsFewRows(const Design& design, LossKind loss, int64_t least) {
  double mean = 0;
  for (const RowBlock& block : design.blocks) {
    for (const double offset : block.offset) mean += offset / static_cast<double>(design.rows);
  }
  Vector logs;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.offset.size(); ++i) {
      const double shift = block.offset[i] - mean, own = std::log(block.Weight(i));
      if (loss == LossKind::kPoisson) logs.push_back(own + shift);
      if (loss == LossKind::kGamma) logs.push_back(own - shift);
      if (loss == LossKind::kLogistic) logs.push_back(own - std::abs(shift));
    }
  }
  if (logs.empty()) return false;
  const double largest = std::ranges::max(logs);
  Parts weights;
  for (const double value : logs) weights.Add(std::exp(value - largest));
  return weights.Dominated(least, LimitsFor(design.rows).squares);
}

// Such as I((age == 71) * income): a value that a comparison in the formula lets through.
bool IsGatedValue(const Design& design, int j) {
  const std::string name = ColumnName(design, j);
  if (name.find_first_of("<>=!", name.find('(')) == std::string::npos) return false;
  return std::ranges::any_of(design.blocks, [&](const RowBlock& block) {
    return std::ranges::any_of(ColumnOf(design, block, j),
                               [](double value) { return value != 0 && value != 1; });
  });
}

bool ProductIsSparse(const Design& design, int j, int k, int64_t least) {
  int64_t rows = 0;
  for (const RowBlock& block : design.blocks) {
    const View a = ColumnOf(design, block, j), b = ColumnOf(design, block, k);
    for (int i = 0; i < block.rows; ++i) rows += a[i] != 0 && b[i] != 0;
    if (rows >= least) return false;
  }
  return rows > 0;
}

}  // namespace

std::vector<std::string> DominatedColumns(const Design& design, LossKind loss, int64_t least) {
  if (WeightsAreDominated(design, least)) return {"the weights"};
  std::vector<std::string> found(ColumnCount(design));
  const auto judge = [&](int j) {
    if (j == 0 && design.intercept) return;
    const bool is_offset = j > design.terms.size();
    if (ColumnIsDominated(design, j, least) ||
        (is_offset && OffsetWeighsFewRows(design, loss, least))) {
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
