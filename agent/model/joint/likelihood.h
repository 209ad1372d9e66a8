// A likelihood with more, or fewer, parameters than one for each term: thresholds, a scale, a set
// of coefficients for each class, or no intercept. Its variables are those of the terms' whitened
// coordinates, with its own among them.
#ifndef COFIT_AGENT_MODEL_JOINT_LIKELIHOOD_H_
#define COFIT_AGENT_MODEL_JOINT_LIKELIHOOD_H_

#include "agent/design/row_pass.h"
#include "agent/model/inference/statistics.h"
#include "agent/model/objective.h"
#include "agent/model/score_variance.h"
#include "agent/network/network.h"

namespace cofit {

// The rows that a likelihood sums over. The design must outlive them.
struct JointRows {
  RowSums Pass(PassPlan plan, absl::FunctionRef<void(const BlockVisit&)> visit) const;
  // A block's terms in these coordinates, with a column for each row.
  Matrix Terms(const RowBlock& block) const;
  bool Holds(const RowBlock& block, int row) const {
    return without_fold < 0 || block.fold[row] != without_fold;
  }
  // Tells a watch of one sum. Each row's part is taken times its weight, unless it is kNotInSum.
  void Show(RowWatch& watch, const Vector& parts) const;

  const Design& design;
  Coordinates coordinates;
  double scale = 1;  // Of every sum.
  int without_fold = -1;
};

enum class Derivatives { kNone, kFirst, kSecond };

inline constexpr Topic kDiagnosticsTopic{"diagnostics", Content::kResult};

class JointLikelihood {
 public:
  explicit JointLikelihood(JointRows rows) : rows_(std::move(rows)) {}
  virtual ~JointLikelihood() = default;

  const JointRows& rows() const { return rows_; }

  // Minus the log-likelihood. Outside its domain the value is not finite. `watch` may be null.
  virtual Expansion Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const = 0;

 private:
  JointRows rows_;
};

// One that is a model's own, and so has standard errors.
class ModelLikelihood : public JointLikelihood {
 public:
  using JointLikelihood::JointLikelihood;

  virtual void VisitScores(const Vector& x, ScoreVisitor visit) const = 0;

  // Pools any measures of its own. `information` is the members' total Hessian at x if x is its
  // free minimum, and otherwise empty.
  virtual Task<void> Diagnose(Network&, const Vector& /*x*/, const Matrix& /*information*/,
                              FitStatistics&) const {
    co_return;
  }
};

// The coefficients of the terms, with 0 for the intercept.
inline Vector WithNoIntercept(const Vector& slopes) {
  Vector all = Vector::Zero(slopes.size() + 1);
  all.tail(slopes.size()) = slopes;
  return all;
}

// The matrix with one more column, and that as its last row too.
Matrix Bordered(const Matrix& a, const Vector& edge, double corner);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_LIKELIHOOD_H_
