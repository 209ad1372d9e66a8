#include "agent/privacy/columns.h"

#include <algorithm>
#include <vector>

namespace cofit {

double RoughMedian(const Design& design, int j) {
  const int terms = design.layout.terms();
  std::vector<double> sample;
  for (int64_t i = 0; i < design.rows; i += design.rows / 1000 + 1) {
    const RowBlock& block = design.blocks[i / kBlockRows];
    const int row = i % kBlockRows;
    sample.push_back(j < terms    ? TermValue(design.layout, block, j, row)
                     : j == terms ? block.y[row]
                                  : block.offset[row]);
  }
  const auto middle = sample.begin() + std::ssize(sample) / 2;
  std::ranges::nth_element(sample, middle);
  return *middle;
}

}  // namespace cofit
