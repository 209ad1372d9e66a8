#include "agent/sets/polyhedron.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cofit {
namespace {

// All are relative. A row counts as broken above kRounding, but rows are said to contradict each
// other only above kContradiction.
constexpr double kRounding = 2e-15;
constexpr double kContradiction = 1e-11;

}  // namespace

double HalfSpace::SizeAt(const Vector& y) const {
  return bound_size + normal.cwiseAbs().dot(y.cwiseAbs());
}

Polyhedron::Polyhedron(int dimension, std::vector<HalfSpace> rows)
    : rows_(std::move(rows)),
      settled_(rows_.size()),
      q_(Matrix::Zero(dimension, std::min<Index>(dimension, std::ssize(rows_)))),
      r_(Matrix::Zero(q_.cols(), q_.cols())),
      multipliers_(Vector::Zero(q_.cols())) {}

// Gram-Schmidt, twice so that Q stays orthogonal. Returns |across|.
double Polyhedron::Decompose(const Vector& normal) {
  across_ = normal;
  along_.setZero(count());
  for (int pass = 0; pass < 2; ++pass) {
    const Vector part = q().transpose() * across_;
    along_ += part;
    across_.noalias() -= q() * part;
  }
  shares_ = r().triangularView<Eigen::Upper>().solve(along_);
  return across_.norm();
}

bool Polyhedron::Dependent(double length) const {
  return count() == q_.cols() || length <= kRounding * (2 + shares_.norm());
}

// Whether a dependent row is broken by no more than the errors of the rows that make it up.
bool Polyhedron::WithinRounding(int row, const Vector& y, double tolerance) const {
  double size = rows_[row].SizeAt(y);
  double excess = rows_[row].normal.dot(y) - rows_[row].bound;
  for (int j = 0; j < count(); ++j) {
    const HalfSpace& other = rows_[active_[j]];
    size += std::abs(shares_[j]) * other.SizeAt(y);
    excess -= shares_[j] * (other.normal.dot(y) - other.bound);
  }
  return excess <= tolerance * size + kRounding * y.norm();
}

void Polyhedron::Append(int row, double length) {
  const int place = count();
  q_.col(place) = across_ / length;
  r_.col(place).setZero();
  r_.col(place).head(place) = along_;
  r_(place, place) = length;
  active_.push_back(row);
}

void Polyhedron::Drop(int place) {
  active_.erase(active_.begin() + place);
  for (int j = place; j < count(); ++j) {
    multipliers_[j] = multipliers_[j + 1];
    r_.col(j) = r_.col(j + 1);
  }
  for (int j = place; j < count(); ++j) {
    Eigen::JacobiRotation<double> rotation;
    rotation.makeGivens(r_(j, j), r_(j + 1, j));
    r_.middleCols(j, count() - j).applyOnTheLeft(j, j + 1, rotation.adjoint());
    q_.applyOnTheRight(j, j + 1, rotation);
  }
}

void Polyhedron::Refactor() {
  for (const int row : std::exchange(active_, {})) {
    const double length = Decompose(rows_[row].normal);
    if (!Dependent(length)) Append(row, length);
  }
}

Vector Polyhedron::Tangent(const Vector& v) {
  Decompose(v);
  return across_;
}

// The nearest point on all active boundaries, and its multipliers. Later passes remove the
// rounding that a distant target or nearly parallel rows leave.
void Polyhedron::SolveOnActive(Vector& y) {
  y = target_;
  multipliers_.setZero();
  along_.resize(count());
  for (int pass = 0; pass < 4 && count() > 0; ++pass) {
    bool exact = pass > 0;
    for (int j = 0; j < count(); ++j) {
      const HalfSpace& row = rows_[active_[j]];
      along_[j] = row.normal.dot(y) - row.bound;
      exact = exact && std::abs(along_[j]) <= kRounding / 8 * row.SizeAt(y);
    }
    if (exact) break;
    r().transpose().triangularView<Eigen::Lower>().solveInPlace(along_);
    y.noalias() -= q() * along_;
    multipliers_.head(count()) += along_;
  }
  r().triangularView<Eigen::Upper>().solveInPlace(multipliers_.head(count()));
  std::fill(settled_.begin(), settled_.end(), false);
  for (const int row : active_) settled_[row] = true;
}

int Polyhedron::MostBroken(const Vector& y) const {
  int worst = -1;
  // At a vertex in the origin y is all rounding, of the second order after refinement.
  double most = kRounding * kRounding * target_.norm();
  for (int i = 0; i < rows_.size(); ++i) {
    if (settled_[i]) continue;
    const double excess = rows_[i].normal.dot(y) - rows_[i].bound;
    if (excess > most && excess > kRounding * rows_[i].SizeAt(y)) {
      most = excess;
      worst = i;
    }
  }
  return worst;
}

// Raises the multiplier of `row` until the row holds. False if no amount is enough.
bool Polyhedron::TakeIn(int row, Vector& y) {
  entering_ = row;
  for (bool first = true;; first = false) {
    const double length = Decompose(rows_[row].normal);
    const bool dependent = Dependent(length);
    double step = INFINITY;
    if (!dependent) step = (rows_[row].normal.dot(y) - rows_[row].bound) / (length * length);
    int leaving = -1;
    const double least_share = dependent ? 4 * kRounding * shares_.norm() : 0;
    for (int j = 0; j < count(); ++j) {
      const double room = std::max(multipliers_[j], 0.0);
      if (shares_[j] > least_share && room < step * shares_[j]) {
        step = room / shares_[j];
        leaving = j;
      }
    }
    if (dependent && first && WithinRounding(row, y, leaving < 0 ? kContradiction : kRounding)) {
      settled_[row] = true;
      return true;
    }
    if (leaving < 0) {
      if (dependent) return false;
      Append(row, length);
      SolveOnActive(y);
      return true;
    }
    if (!dependent) y -= step * across_;
    multipliers_.head(count()) -= step * shares_;
    Drop(leaving);
  }
}

bool Polyhedron::Project(Vector& x) {
  target_ = x;
  // The method needs a start with no negative multiplier.
  for (SolveOnActive(x); count() > 0; SolveOnActive(x)) {
    const auto least = std::min_element(multipliers_.begin(), multipliers_.begin() + count());
    if (*least >= 0) break;
    Drop(static_cast<int>(least - multipliers_.begin()));
  }
  // In exact arithmetic no active set comes twice; the budget guards against rounding.
  for (size_t budget = 100 + 20 * rows_.size() * (1 + count()); budget > 0; --budget) {
    const int row = MostBroken(x);
    if (row < 0) return true;
    if (!TakeIn(row, x)) return false;
  }
  return false;
}

std::vector<int> Polyhedron::Suspects() const {
  std::vector<int> sources = {rows_[entering_].source};
  for (const int row : active_) sources.push_back(rows_[row].source);
  return sources;
}

}  // namespace cofit
