// The middle of the sandwich: the sum of s s' over a site's rows, or over its clusters, where s is
// the score of one.
#ifndef COFIT_AGENT_MODEL_SCORE_VARIANCE_H_
#define COFIT_AGENT_MODEL_SCORE_VARIANCE_H_

#include <map>

#include "absl/functional/function_ref.h"
#include "agent/design/design.h"
#include "agent/linalg/linalg.h"

namespace cofit {

// Is given each block in turn, with a column for each of its rows: that row's part in the gradient.
using ScoreVisitor = absl::FunctionRef<void(const RowBlock&, const Matrix&)>;

class ScoreVariance {
 public:
  explicit ScoreVariance(Index size) : rows_(Matrix::Zero(size, size)) {}

  void Add(const RowBlock& block, const Matrix& scores);
  size_t clusters() const { return places_.size(); }  // 0 if the design has none.
  Matrix Total() const;

 private:
  Matrix rows_;  // Its lower triangle.
  std::map<uint64_t, size_t> places_;
  std::vector<double> by_cluster_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SCORE_VARIANCE_H_
