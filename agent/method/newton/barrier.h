// A kink or a constraint, as the interior-point method sees it: a multiplier, and slacks that it
// keeps positive. All of these stay at their member.
//
// The method follows the central path through its own starting point: each complementary pair has
// the product mu times the one it started with, and mu goes from 1 to 0. A barrier eliminates its
// own variables from the Newton equations, which leaves
//
//   matrix dx = -(gradient + force + correction + mu centring + second_order).
#ifndef COFIT_AGENT_METHOD_NEWTON_BARRIER_H_
#define COFIT_AGENT_METHOD_NEWTON_BARRIER_H_

#include <memory>
#include <vector>

#include "agent/method/newton/newton.h"

namespace cofit {

struct NewtonSystem {
  Matrix matrix;
  Vector gradient;  // Of the objective, with each kink's multiplier as its slope.
  Vector force;     // The constraints' gradients times their multipliers.
  Vector correction;
  Vector centring;
  double gap = 0;        // The sum of the complementary products.
  double violation = 0;  // The sum of squared distances outside the constraints.
  double pressure = 0;   // The constraints' values times their multipliers.
};

// The longest steps that keep the slacks, and the multipliers, inside their cones.
struct StepLimits {
  double primal = 2;
  double dual = 2;

  static void Keep(double value, double change, double& limit) {
    if (change * limit < -value) limit = -value / change;
  }
};

// The predictor step, which aims at mu = 0.
struct Prediction {
  Vector second_order;
  // After primal and dual steps of lengths p and d, the gap has changed by p gap_primal +
  // d gap_dual + p d gap_both.
  double gap_primal = 0;
  double gap_dual = 0;
  double gap_both = 0;
  StepLimits limits;

  void AddPair(double weight, double slack, double d_slack, double multiplier,
               double d_multiplier) {
    gap_primal += weight * d_slack * multiplier;
    gap_dual += weight * slack * d_multiplier;
    gap_both += weight * d_slack * d_multiplier;
  }
};

// The four steps of an iteration are called in this order.
class Barrier {
 public:
  virtual ~Barrier() = default;

  virtual void Linearise(const Vector& x, NewtonSystem& system) = 0;
  virtual void Predict(const Vector& dx, Prediction& prediction) = 0;
  // dx solves the equations above with `trust` times second_order.
  virtual void Correct(const Vector& dx, double mu, double trust, StepLimits& limits) = 0;
  virtual void Advance(double primal, double dual) = 0;

  // The squared rate at which a constraint resists a move along `direction` that never ends.
  virtual double Resistance(const Vector& /*direction*/) const { return 0; }
  virtual void ListBinding(std::vector<int>& /*sources*/) const {}
};

// NewtonSettings' two scales, and how the barriers start.
struct BarrierScales {
  double length;
  double stiffness;
  double reach;  // The width over which the kink of a row is rounded.
  double slack;  // Of a constraint, at least; and the width of a kink of the lasso.
  double force;  // The multiplier of a constraint with that slack.

  // A constraint gives way by this much for each unit by which its multiplier changes in a step.
  // That bounds the Newton matrix and admits equalities, and vanishes at the answer.
  double give() const { return 1e-10 / stiffness; }
};

std::unique_ptr<Barrier> MakeRowKinks(const CornerRows& rows, const Vector& x,
                                      const BarrierScales& scales);
std::unique_ptr<Barrier> MakeLassoKinks(const Penalty& penalty, const Vector& x,
                                        const BarrierScales& scales);
std::unique_ptr<Barrier> MakeLinear(const LinearConstraint& constraint, const Vector& x,
                                    const BarrierScales& scales);
std::unique_ptr<Barrier> MakeBall(const BallConstraint& constraint, const Vector& x,
                                  const BarrierScales& scales);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_BARRIER_H_
