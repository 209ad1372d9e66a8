#include "agent/sets/polyhedron.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/linalg/rotation.h"

namespace cofit {
namespace {

// All are relative. A row counts as broken above kRounding, but rows are said to contradict each
// other only above kContradiction.
constexpr double kRounding = 2e-15;
constexpr double kContradiction = 1e-11;

// x <- inverse(R) x, for the leading block of R that has x's size.
void SolveUpper(const Matrix& r, Slice x) {
  for (int j = static_cast<int>(x.size()) - 1; j >= 0; --j) {
    x[j] /= r(j, j);
    AddScaled(-x[j], r.Column(j), x.first(j));
  }
}

}  // namespace

double HalfSpace::SizeAt(View y) const {
  double size = bound_size;
  for (size_t i = 0; i < y.size(); ++i) size += std::abs(normal[i] * y[i]);
  return size;
}

Polyhedron::Polyhedron(int dimension, std::vector<HalfSpace> rows)
    : rows_(std::move(rows)),
      settled_(rows_.size()),
      q_(dimension, std::min<int>(dimension, static_cast<int>(rows_.size()))),
      r_(q_.cols(), q_.cols()),
      multipliers_(q_.cols()),
      target_(dimension),
      along_(q_.cols()),
      shares_(q_.cols()),
      across_(dimension) {}

// Gram-Schmidt, twice so that Q stays orthogonal. Returns |across|.
double Polyhedron::Decompose(View normal) {
  std::ranges::copy(normal, across_.begin());
  std::ranges::fill(along_, 0);
  for (int pass = 0; pass < 2; ++pass) {
    for (int j = 0; j < count(); ++j) {
      const double part = Dot(q_.Column(j), across_);
      along_[j] += part;
      AddScaled(-part, q_.Column(j), across_);
    }
  }
  shares_ = along_;
  SolveUpper(r_, Slice(shares_).first(count()));
  return Norm(across_);
}

bool Polyhedron::Dependent(double length) const {
  return count() == q_.cols() || length <= kRounding * (2 + Norm(shares_));
}

// Whether a dependent row is broken by no more than the errors of the rows that make it up.
bool Polyhedron::WithinRounding(int row, View y, double tolerance) const {
  double size = rows_[row].SizeAt(y);
  double excess = Dot(rows_[row].normal, y) - rows_[row].bound;
  for (int j = 0; j < count(); ++j) {
    const HalfSpace& other = rows_[active_[j]];
    size += std::abs(shares_[j]) * other.SizeAt(y);
    excess -= shares_[j] * (Dot(other.normal, y) - other.bound);
  }
  return excess <= tolerance * size + kRounding * Norm(y);
}

void Polyhedron::Append(int row, double length) {
  const int place = count();
  for (int i = 0; i < q_.rows(); ++i) q_(i, place) = across_[i] / length;
  std::ranges::copy(along_, r_.Column(place).begin());
  r_(place, place) = length;
  active_.push_back(row);
}

void Polyhedron::Drop(int place) {
  active_.erase(active_.begin() + place);
  for (int j = place; j < count(); ++j) {
    multipliers_[j] = multipliers_[j + 1];
    std::ranges::copy(r_.Column(j + 1), r_.Column(j).begin());
  }
  for (int j = place; j < count(); ++j) {
    const Rotation rotation(r_(j, j), r_(j + 1, j));
    for (int k = j; k < count(); ++k) rotation.Apply(r_(j, k), r_(j + 1, k));
    rotation.Apply(q_.Column(j), q_.Column(j + 1));
  }
}

void Polyhedron::Refactor() {
  for (const int row : std::exchange(active_, {})) {
    const double length = Decompose(rows_[row].normal);
    if (!Dependent(length)) Append(row, length);
  }
}

void Polyhedron::KeepTangent(Slice v) {
  Decompose(v);
  std::ranges::copy(across_, v.begin());
}

// The nearest point on all active boundaries, and its multipliers. Later passes remove the
// rounding that a distant target or nearly parallel rows leave.
void Polyhedron::SolveOnActive(Slice y) {
  std::ranges::copy(target_, y.begin());
  std::ranges::fill(multipliers_, 0);
  for (int pass = 0; pass < 4; ++pass) {
    bool exact = pass > 0;
    for (int j = 0; j < count(); ++j) {
      const HalfSpace& row = rows_[active_[j]];
      const double excess = Dot(row.normal, y) - row.bound;
      exact = exact && std::abs(excess) <= kRounding / 8 * row.SizeAt(y);
      along_[j] = (excess - Dot(r_.Column(j).first(j), along_)) / r_(j, j);
    }
    if (exact) break;
    for (int j = 0; j < count(); ++j) {
      AddScaled(-along_[j], q_.Column(j), y);
      multipliers_[j] += along_[j];
    }
  }
  SolveUpper(r_, Slice(multipliers_).first(count()));
  std::fill(settled_.begin(), settled_.end(), false);
  for (const int row : active_) settled_[row] = true;
}

int Polyhedron::MostBroken(View y) const {
  int worst = -1;
  // At a vertex in the origin y is all rounding, of the second order after refinement.
  double most = kRounding * kRounding * Norm(target_);
  for (int i = 0; i < rows_.size(); ++i) {
    if (settled_[i]) continue;
    const double excess = Dot(rows_[i].normal, y) - rows_[i].bound;
    if (excess > most && excess > kRounding * rows_[i].SizeAt(y)) {
      most = excess;
      worst = i;
    }
  }
  return worst;
}

// Raises the multiplier of `row` until the row holds. False if no amount is enough.
bool Polyhedron::TakeIn(int row, Slice y) {
  entering_ = row;
  for (bool first = true;; first = false) {
    const double length = Decompose(rows_[row].normal);
    const bool dependent = Dependent(length);
    double step = INFINITY;
    if (!dependent) step = (Dot(rows_[row].normal, y) - rows_[row].bound) / (length * length);
    int leaving = -1;
    const double least_share = dependent ? 4 * kRounding * Norm(shares_) : 0;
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
    if (!dependent) AddScaled(-step, across_, y);
    AddScaled(-step, shares_, multipliers_);
    Drop(leaving);
  }
}

bool Polyhedron::Project(Slice x) {
  std::ranges::copy(x, target_.begin());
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
