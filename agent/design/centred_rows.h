// Products with a design's rows less a centre, in time that follows the numbers stored.
#ifndef COFIT_AGENT_DESIGN_CENTRED_ROWS_H_
#define COFIT_AGENT_DESIGN_CENTRED_ROWS_H_

#include <vector>

#include "agent/design/design.h"
#include "agent/linalg/kernels.h"
#include "agent/linalg/linalg.h"

namespace cofit {

// A centre is taken off the plain terms as they are read. For the terms of a group, most of which
// are zero, it is taken off the results.
class CentredRows {
 public:
  // Coefficients, arranged as the rows are stored.
  struct Coefficients {
    Vector plain;
    Vector by_code;
    double constant = 0;
  };

  // The layout must outlive this.
  CentredRows(const TermLayout& layout, const Vector& centre);

  const TermLayout& layout() const { return layout_; }
  const Vector& plain_centre() const { return plain_centre_; }
  const Vector& coded_centre() const { return coded_centre_; }  // Zero at the plain terms.

  Coefficients Arrange(const Vector& coefficients) const;

  // out = (rows - centre) coefficients
  void Predict(const RowBlock& block, const Coefficients& coefficients, Slice out,
               Upcoming& upcoming) const;

  // The plain terms less their centres, with a column for each row.
  Matrix PlainRows(const RowBlock& block) const;
  void WritePlainRows(const RowBlock& block, Eigen::Ref<Matrix> top_left) const;

  // a (rows - centre)', with a column for each row.
  Matrix Transform(const RowBlock& block, const Matrix& a) const;

 private:
  const TermLayout& layout_;
  Vector plain_centre_;
  Vector coded_centre_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_CENTRED_ROWS_H_
