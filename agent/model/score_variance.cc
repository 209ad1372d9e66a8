#include "agent/model/score_variance.h"

#include "agent/linalg/kernels.h"

namespace cofit {

void ScoreVariance::Add(const RowBlock& block, const Matrix& scores) {
  if (block.cluster.empty()) {
    Matrix rows = scores.transpose();
    // A row that stands for n has the sum of their scores, and s s' counts n times.
    for (size_t i = 0; i < block.frequency.size(); ++i)
      rows.row(i) /= std::sqrt(block.frequency[i]);
    return AddGramToLower(rows, rows_);
  }
  const size_t size = scores.rows();
  for (int i = 0; i < block.rows; ++i) {
    const size_t place = places_.emplace(block.cluster[i], places_.size()).first->second;
    by_cluster_.resize(places_.size() * size);
    AsVector(Slice(by_cluster_).subspan(place * size, size)) += scores.col(i);
  }
}

Matrix ScoreVariance::Total() const {
  Matrix total = rows_;
  const Eigen::Map<const Matrix> sums(by_cluster_.data(), total.rows(), clusters());
  for (Index first = 0; first < sums.cols(); first += kBlockRows) {
    const Index count = std::min<Index>(kBlockRows, sums.cols() - first);
    AddGramToLower(sums.middleCols(first, count).transpose(), total);
  }
  MirrorLower(total);
  return total;
}

}  // namespace cofit
