#ifndef COFIT_AGENT_METHOD_NEWTON_KEPT_HESSIAN_H_
#define COFIT_AGENT_METHOD_NEWTON_KEPT_HESSIAN_H_

#include <utility>
#include <vector>

#include "agent/linalg/linalg.h"

namespace cofit {

// The Hessian of an earlier point, with BFGS's corrections for the moves since.
class KeptHessian {
 public:
  KeptHessian() = default;
  explicit KeptHessian(Cholesky factor) : factor_(std::move(factor)) {}

  // x has moved by s, and the gradient by y. A move that shows no curvature is left out.
  void Correct(Vector s, Vector y) {
    if (!(s.dot(y) > 0)) return;
    scale_ = s.dot(y) / y.dot(factor_.solve(y));
    moves_.push_back({std::move(s), std::move(y)});
  }

  // inverse(H) q, by the two loops of L-BFGS.
  Vector Solve(Vector q) const {
    Vector alpha(moves_.size());
    for (Index k = alpha.size() - 1; k >= 0; --k) {
      const auto& [s, y] = moves_[k];
      alpha[k] = s.dot(q) / s.dot(y);
      q -= alpha[k] * y;
    }
    Vector r = factor_.solve(q);
    r *= scale_;
    for (Index k = 0; k < alpha.size(); ++k) {
      const auto& [s, y] = moves_[k];
      r += (alpha[k] - y.dot(r) / s.dot(y)) * s;
    }
    return r;
  }

 private:
  struct Move {
    Vector s, y;
  };

  Cholesky factor_;
  std::vector<Move> moves_;
  double scale_ = 1;  // Of the factor's inverse, to match the curvature along the last move.
};

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_KEPT_HESSIAN_H_
