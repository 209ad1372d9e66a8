#include "agent/network/totals.h"

#include <algorithm>

namespace cofit {

void Totals::Add(Matrix& symmetric) {
  for (int j = 0; j < symmetric.cols(); ++j) Add(symmetric.Column(j).subspan(j));
  matrices_.push_back(&symmetric);
}

Totals::Wait Totals::Sum(Network& network, Content content) {
  packed_.clear();
  for (const Slice part : parts_) packed_.insert(packed_.end(), part.begin(), part.end());
  return {network.Sum(content, packed_), this};
}

void Totals::Unpack() {
  const double* next = packed_.data();
  for (const Slice part : parts_) {
    std::copy_n(next, part.size(), part.begin());
    next += part.size();
  }
  for (Matrix* matrix : matrices_) MirrorLower(*matrix);
}

}  // namespace cofit
