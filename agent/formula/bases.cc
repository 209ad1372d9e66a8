#include "agent/formula/bases.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace cofit {
namespace {

// The Householder reflection that clears a column below its entry `first`.
class Reflection {
 public:
  // The sign is that of R's qr(), on which the columns of ns() depend.
  Reflection(std::vector<double> column, size_t first) : v_(std::move(column)), first_(first) {
    std::fill_n(v_.begin(), first, 0);
    const double length = std::sqrt(std::inner_product(v_.begin(), v_.end(), v_.begin(), 0.0));
    const double divisor = v_[first] < 0 ? -length : length;
    for (double& entry : v_) entry /= divisor;
    v_[first] += 1;
  }

  void Apply(std::vector<double>& x) const {
    const double factor = std::inner_product(v_.begin(), v_.end(), x.begin(), 0.0) / v_[first_];
    for (size_t i = 0; i < x.size(); ++i) x[i] -= factor * v_[i];
  }

 private:
  std::vector<double> v_;
  size_t first_;
};

double NextPolynomial(double x, std::span<const double> a, std::span<const double> b, int k,
                      double last, double before) {
  return ((x - a[k]) * last - (k > 0 ? b[k - 1] * before : 0)) / b[k];
}

}  // namespace

std::vector<SplineCurve> SplineCurve::Basis(std::span<const double> inner, double low, double high,
                                            int degree, bool natural, bool intercept) {
  SplineCurve zero;
  zero.degree_ = degree;
  zero.knots_.assign(degree + 1, low);
  zero.knots_.insert(zero.knots_.end(), inner.begin(), inner.end());
  zero.knots_.insert(zero.knots_.end(), degree + 1, high);
  zero.coefficients_.resize(inner.size() + degree + 1);
  const size_t skipped = intercept ? 0 : 1;
  std::vector<SplineCurve> basis(zero.coefficients_.size() - skipped, zero);
  for (size_t k = 0; k < basis.size(); ++k) basis[k].coefficients_[k + skipped] = 1;
  if (!natural) return basis;

  // The natural splines are the sums with no curvature at either end: the last columns of Q, where
  // QR is the matrix of the B-splines' two curvatures.
  std::vector<double> below(zero.coefficients_.size()), above = below;
  for (size_t k = 0; k < basis.size(); ++k) {
    const SplineCurve curvature = basis[k].Derivative().Derivative();
    below[k + skipped] = curvature.Piece(low);
    above[k + skipped] = curvature.Piece(high);
  }
  const Reflection first(below, skipped);
  first.Apply(above);
  const Reflection second(above, skipped + 1);
  basis.erase(basis.begin(), basis.begin() + 2);
  for (SplineCurve& curve : basis) {
    second.Apply(curve.coefficients_);
    first.Apply(curve.coefficients_);
    const SplineCurve slope = curve.Derivative();
    curve.natural_ = true;
    curve.slope_below_ = slope.Piece(low);
    curve.slope_above_ = slope.Piece(high);
  }
  return basis;
}

double SplineCurve::operator()(double x) const {
  const double low = knots_.front(), high = knots_.back();
  if (natural_ && x < low) return Piece(low) + (x - low) * slope_below_;
  if (natural_ && x > high) return Piece(high) + (x - high) * slope_above_;
  return Piece(x);
}

SplineCurve SplineCurve::Derivative() const {
  SplineCurve derivative;
  derivative.degree_ = degree_ - 1;
  derivative.knots_.assign(knots_.begin() + 1, knots_.end() - 1);
  for (size_t i = 1; i < coefficients_.size(); ++i) {
    const double width = knots_[i + degree_] - knots_[i];
    derivative.coefficients_.push_back(
        width > 0 ? degree_ * (coefficients_[i] - coefficients_[i - 1]) / width : 0);
  }
  return derivative;
}

// De Boor's algorithm, on the interval that holds x or is nearest to it.
double SplineCurve::Piece(double x) const {
  const auto inner = knots_.begin() + degree_ + 1;
  const size_t first = std::upper_bound(inner, knots_.end() - degree_ - 1, x) - inner;
  std::array<double, kMostDegree + 1> points;
  std::copy_n(coefficients_.data() + first, degree_ + 1, points.begin());
  for (int round = 1; round <= degree_; ++round) {
    for (int j = degree_; j >= round; --j) {
      const double left = knots_[first + j], right = knots_[first + j + degree_ + 1 - round];
      const double share = (x - left) / (right - left);
      points[j] = (1 - share) * points[j - 1] + share * points[j];
    }
  }
  return points[degree_];
}

void Recurrence::Evaluate(double x, std::span<double> p) const {
  p[0] = 1;
  for (int k = 0; k + 1 < p.size(); ++k)
    p[k + 1] = NextPolynomial(x, a, b, k, p[k], k > 0 ? p[k - 1] : 0);
}

double PooledColumn(std::span<const double> constants, int k, double x) {
  if (constants.size() == 2) return (x - constants[0]) / constants[1];
  const size_t degree = constants.size() / 2;
  double last = 1, before = 0;
  for (int j = 0; j <= k; ++j)
    before = std::exchange(last, NextPolynomial(x, constants.subspan(1, degree),
                                                constants.last(degree), j, last, before));
  return last / std::sqrt(constants[0]);
}

}  // namespace cofit
