// The columns of poly() and scale() depend on the pooled rows. Until their constants are known, a
// design has stand-ins that span the same space with the constant: the argument itself, and then
// polynomials that are orthogonal over this site's rows. So the policy can judge it beforehand.
#ifndef COFIT_AGENT_DESIGN_PENDING_BASES_H_
#define COFIT_AGENT_DESIGN_PENDING_BASES_H_

#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "agent/design/coder.h"
#include "agent/design/design.h"
#include "agent/design/row_values.h"
#include "agent/formula/bases.h"

namespace cofit {

struct PendingBases {
  struct Call {
    PooledCall about;
    int variable = 0;  // Of the design: the first column, which holds the argument.
  };

  TermCoder coder;
  std::vector<Call> calls;
};

// Finds the polynomials that are orthonormal over some rows, from sums over them. Each round takes
// the products of the best polynomials so far, so that no digit is lost to large powers.
class RecurrenceFinder {
 public:
  explicit RecurrenceFinder(const PendingBases::Call& call);

  // This site's share of the next round's sums. A row counts as often as its frequency says.
  Matrix Products(const Design& design) const;
  void Update(const Matrix& products);

  bool done() const { return done_; }
  // The highest degree that the rows' distinct values allow, up to the call's.
  int degree() const { return degree_; }
  double rows() const { return rows_; }
  const Recurrence& recurrence() const { return recurrence_; }

 private:
  int variable_, degree_;
  Recurrence recurrence_;
  double rows_ = 0;
  int rounds_ = 0;
  bool done_ = false;
};

// If the design has such calls, notes them in it and puts in the stand-ins.
absl::Status AddStandIns(const TermCoder& coder, const std::vector<RowValue>& values,
                         Design& design);

// Puts in the final columns. `constants` has those of each call, as PooledColumn() takes them.
absl::Status FinishBases(const std::vector<std::vector<double>>& constants, Design& design);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_PENDING_BASES_H_
