// Weighted sums of a design's centred rows, and of their outer products, block by block.
#ifndef COFIT_AGENT_DESIGN_ROW_SUMS_H_
#define COFIT_AGENT_DESIGN_ROW_SUMS_H_

#include <array>
#include <vector>

#include "agent/design/centred_rows.h"

namespace cofit {

// Kahan's sum. A code's sum takes its rows one at a time, often all with one weight. Plain rounding
// would then add up to more than what tells collinear terms from others.
struct CompensatedSum {
  void Add(double part) {
    const double corrected = part - excess, next = sum + corrected;
    excess = (next - sum) - corrected;
    sum = next;
  }
  long double total() const { return static_cast<long double>(sum) - excess; }

  double sum = 0;
  double excess = 0;
};

// A matrix, at first of zeros, whose columns start lines of the cache. Its height is a multiple of
// kMostLanes.
class AlignedMatrix {
 public:
  AlignedMatrix() = default;
  AlignedMatrix(Index rows, Index cols)
      : rows_(rows), cols_(cols), lines_(rows / kMostLanes * cols) {}

  Eigen::Map<Matrix> map() { return {reinterpret_cast<double*>(lines_.data()), rows_, cols_}; }

 private:
  struct alignas(kMostLanes * sizeof(double)) Line {
    std::array<double, kMostLanes> values;
  };

  Index rows_ = 0, cols_ = 0;
  std::vector<Line> lines_;
};

// The sum of factor * (a - centre) over rows a.
class VectorSum {
 public:
  explicit VectorSum(const CentredRows& rows);

  void Add(const RowBlock& block, View factors, Upcoming& upcoming);
  Vector Total() const;

 private:
  const CentredRows& rows_;
  Vector plain_;
  std::vector<CompensatedSum> by_code_;  // Not centred.
  std::vector<double> of_block_;         // The same of one block, and zeros between blocks.
  CompensatedSum factors_;
};

// The sum of factor * (a - centre)(a - centre)', for factors that are not negative.
class GramSum {
 public:
  explicit GramSum(const CentredRows& rows);

  void Add(const RowBlock& block, View factors, Upcoming& upcoming);
  Matrix Total() &&;

 private:
  void AddCoded(const RowBlock& block, View factors);

  const CentredRows& rows_;
  Matrix plain_;  // Its lower triangle.
  std::vector<double> room_;
  // What follows is for a design with groups. Their terms are not centred yet.
  Vector plain_sums_;
  CompensatedSum factors_;
  AlignedMatrix block_rows_;     // For each row: its centred plain terms, a one, and zeros.
  AlignedMatrix code_by_plain_;  // Their sums, as AddRowsByCode() keeps them.
  std::vector<CompensatedSum> code_by_code_;  // The lower triangle, row after row.
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_ROW_SUMS_H_
