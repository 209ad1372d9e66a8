// The columns of splines and of orthogonal polynomials, as functions of one value.
#ifndef COFIT_AGENT_FORMULA_BASES_H_
#define COFIT_AGENT_FORMULA_BASES_H_

#include <span>
#include <vector>

namespace cofit {

// A sum of B-splines.
class SplineCurve {
 public:
  // R's bs(), or with `natural` its ns(). The inner knots are sorted, and lie inside the boundary.
  static std::vector<SplineCurve> Basis(std::span<const double> inner, double low, double high,
                                        int degree, bool natural, bool intercept);

  // Outside the boundary, a natural spline goes on as a line and any other as its last piece.
  double operator()(double x) const;

  static constexpr int kMostDegree = 10;

 private:
  SplineCurve Derivative() const;
  double Piece(double x) const;

  int degree_ = 0;
  std::vector<double> knots_;  // With each end degree_ + 1 times.
  std::vector<double> coefficients_;
  bool natural_ = false;
  double slope_below_ = 0, slope_above_ = 0;
};

// Polynomials with p(0) = 1 and  b(k) p(k + 1) = (x - a(k)) p(k) - b(k - 1) p(k - 1).
struct Recurrence {
  static constexpr int kMostDegree = 25;

  int degree() const { return static_cast<int>(a.size()); }
  // Fills `p` with the first so many.
  void Evaluate(double x, std::span<double> p) const;

  std::vector<double> a, b;
};

// What a result keeps of poly() is the number of rows, then a, then b, of the polynomials whose
// mean products over those rows are the identity. Of scale() it keeps the centre and the scale.
// This gives column `k`, from 0, of the call that has these constants.
double PooledColumn(std::span<const double> constants, int k, double x);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_BASES_H_
