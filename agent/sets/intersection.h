// Projection on a polyhedron cut by balls |s_j| <= 1, where s_j = M_j y - c_j.
//
// For multipliers m >= 0, the least of |y - x|^2/2 + sum m_j (|s_j|^2 - 1)/2 over the polyhedron is
// a projection in the metric L L' = I + sum m_j M_j'M_j. That least value is concave in m, with
// slopes (|s_j|^2 - 1)/2, and Newton's method with a line search finds its maximum.
#ifndef COFIT_AGENT_SETS_INTERSECTION_H_
#define COFIT_AGENT_SETS_INTERSECTION_H_

#include <vector>

#include "agent/sets/constraints.h"
#include "agent/sets/polyhedron.h"
#include "cofit/problem.h"

namespace cofit {

class Intersection final : public ConvexSet {
 public:
  explicit Intersection(const Constraints& constraints);

  void Project(Slice x) override;
  void Forget() override;

  // Empty if the set has a point; else the sources of constraints that have none in common.
  std::vector<int> Suspects();

 private:
  struct Ball {
    Matrix map;  // M
    Vector centre;
    double unit = 0;  // The multiplier at which the ball starts to shape the metric.
    int source = 0;
    // At point_:
    double length = 0;     // |s|
    double tolerance = 0;  // The rounding in length.
    Vector gradient;       // M's

    double Slope() const { return (length - 1) * (length + 1) / 2; }
  };

  bool TryProject(Vector& x);
  bool Ascend(Vector& best);
  void MeasureBalls();
  void SetMetric();
  bool Minimise();
  double Miss(size_t ball) const;
  double Error() const;
  bool Deadlocked() const;
  double SlopeAlong(const Vector& direction) const;
  Matrix Curvature();
  Vector NewtonStep(Matrix curvature, bool secular) const;
  Vector Direction(bool single);
  bool SearchLine(const Vector& direction);

  Polyhedron plain_;
  Polyhedron scaled_;  // The same rows in v = L'(y - point_).
  Vector row_scales_;
  std::vector<Ball> balls_;
  Vector multipliers_;
  Cholesky identity_;
  Cholesky metric_;
  Vector target_;
  Vector point_;
  int budget_ = 0;  // Calls of Minimise that are left.
};

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_INTERSECTION_H_
