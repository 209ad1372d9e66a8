// The hat matrix of a site's weighted rows, among a constant and some of the design's columns.
//
// A Gram matrix is quick to form, and keeps to the non-zeros, but would lose a difference of 1e-8
// between two columns, which the pooled sums keep. So it serves only for the terms that are well
// apart. Every other column is regressed on those, and its residuals are worked out row by row.
#ifndef COFIT_AGENT_PRIVACY_HAT_H_
#define COFIT_AGENT_PRIVACY_HAT_H_

#include <vector>

#include "agent/design/centred_rows.h"
#include "agent/design/design.h"

namespace cofit {

class Hat {
 public:
  // Among those of ColumnCount() that are `used`. The design must outlive this.
  Hat(const Design& design, std::vector<bool> used);

  // With the constant, which comes last if the design has no intercept.
  int size() const { return size_; }

  // The diagonal entries of a block's rows.
  Vector Leverages(const RowBlock& block) const;

  // The combination of the columns whose values are the hat matrix's entries with this row.
  Vector CombinationOf(const RowBlock& block, int row) const;

  // The weighted values of combinations, each a row of `combinations`, with a column for each row.
  Matrix Apply(const Matrix& combinations, const RowBlock& block) const;

  // The largest weighted distance of a column from `centre`.
  double Largest(int column, double centre) const;

 private:
  Matrix SplitOffTerms();
  void TakeOutTerms(Matrix& combinations) const;
  Matrix Orthonormalised(const Matrix& residuals) const;

  const Design& design_;
  std::vector<bool> used_;
  int columns_;
  int size_;
  Vector centre_;
  CentredRows rows_;
  Matrix inverse_;  // Of the Gram matrix of the terms that are well apart; zero at the others.
  Matrix rest_;     // Its rows are orthonormal combinations that span what those terms do not.
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_HAT_H_
