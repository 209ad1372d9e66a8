#ifndef COFIT_AGENT_MODEL_PENALTY_H_
#define COFIT_AGENT_MODEL_PENALTY_H_

#include "agent/design/coordinates.h"
#include "agent/linalg/linalg.h"
#include "cofit/problem.h"

namespace cofit {

// sum_j lasso_j |beta_j| + ridge_j beta_j^2 / 2, as a function of a method's variables. beta is the
// coefficients of the centred columns: centring changes only the intercept, which has no penalty.
class Penalty {
 public:
  Penalty() : coordinates_(Vector()) {}
  Penalty(Coordinates coordinates, Vector lasso, Vector ridge);

  bool empty() const { return lasso_.size() == 0; }
  bool has_lasso() const { return (lasso_.array() > 0).any(); }
  bool has_ridge() const { return (ridge_.array() > 0).any(); }
  const Vector& lasso() const { return lasso_; }
  const Vector& ridge() const { return ridge_; }
  const Coordinates& coordinates() const { return coordinates_; }

  double Value(View theta) const;
  double LassoValue(View theta) const;
  void AddSubgradient(View theta, Slice g) const;
  Matrix RidgeHessian() const;  // If it has a ridge.

  // The sum of squared rates at which a move along `direction` takes theta from the planes where a
  // penalised coefficient is zero.
  double Resistance(View direction) const;

 private:
  Coordinates coordinates_;
  Vector lasso_;
  Vector ridge_;
};

// lambda sum_j alpha |s_j beta_j| + (1 - alpha) (s_j beta_j)^2 / 2
inline Penalty ElasticNet(Coordinates coordinates, const Vector& s, double lambda, double alpha) {
  return {std::move(coordinates), lambda * alpha * s, lambda * (1 - alpha) * s.cwiseAbs2()};
}

// Both must outlive it.
class PenalisedCost : public Cost {
 public:
  PenalisedCost(const Cost& cost, const Penalty& penalty) : cost_(cost), penalty_(penalty) {}

  double Value(View x) const override { return cost_.Value(x) + penalty_.Value(x); }
  void Subgradient(View x, Slice g) const override {
    cost_.Subgradient(x, g);
    penalty_.AddSubgradient(x, g);
  }

 private:
  const Cost& cost_;
  const Penalty& penalty_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_PENALTY_H_
