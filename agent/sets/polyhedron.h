// Projection on an intersection of half-spaces by the dual active-set method of Goldfarb and
// Idnani: from the nearest point on some of the boundaries, take in one broken constraint after
// another, letting go of those whose multiplier reaches zero.
#ifndef COFIT_AGENT_SETS_POLYHEDRON_H_
#define COFIT_AGENT_SETS_POLYHEDRON_H_

#include <vector>

#include "agent/linalg/linalg.h"

namespace cofit {

// normal'y <= bound, with |normal| = 1.
struct HalfSpace {
  Vector normal;
  double bound = 0;
  double bound_size = 0;  // The size of the numbers that the bound came from, hence its rounding.
  int source = 0;

  // The size of the numbers in normal'y - bound.
  double SizeAt(const Vector& y) const;
};

class Polyhedron {
 public:
  Polyhedron(int dimension, std::vector<HalfSpace> rows);

  // Starts from the active set of the last call. False if it finds no common point.
  bool Project(Vector& x);
  void Forget() { active_.clear(); }

  // Bounds may be changed between projections; after changing normals, call Refactor.
  std::vector<HalfSpace>& rows() { return rows_; }
  const std::vector<HalfSpace>& rows() const { return rows_; }
  void Refactor();

  // v less its part in the span of the active normals.
  Vector Tangent(const Vector& v);

  // After a failed projection, the sources of rows that have no common point.
  std::vector<int> Suspects() const;

 private:
  int count() const { return static_cast<int>(active_.size()); }
  auto q() const { return q_.leftCols(count()); }
  auto r() const { return r_.topLeftCorner(count(), count()); }
  double Decompose(const Vector& normal);
  bool Dependent(double length) const;
  bool WithinRounding(int row, const Vector& y, double tolerance) const;
  void Append(int row, double length);
  void Drop(int place);
  void SolveOnActive(Vector& y);
  int MostBroken(const Vector& y) const;
  bool TakeIn(int row, Vector& y);

  std::vector<HalfSpace> rows_;
  std::vector<int> active_;
  std::vector<bool> settled_;  // Active, or implied by the active rows.
  int entering_ = 0;
  Matrix q_;  // The active normals are the leading columns of Q R.
  Matrix r_;
  Vector multipliers_;
  Vector target_;
  // From Decompose: normal = Q along + across = (active normals) shares + across.
  Vector along_;
  Vector shares_;
  Vector across_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_POLYHEDRON_H_
