// When Newton's loops stop, and why. Each rule is a function of pooled numbers alone, so all
// members stop together.
#ifndef COFIT_AGENT_METHOD_NEWTON_TERMINATION_H_
#define COFIT_AGENT_METHOD_NEWTON_TERMINATION_H_

#include <optional>

#include "agent/model/objective.h"

namespace cofit {

// Whether the objective falls for ever along the direction that the evidence is of. The first ends
// a run at once; the second explains one that has not converged.
bool SurelyRecedes(const Recession& recession);
bool ProbablyRecedes(const Recession& recession);

// An iterate of the interior-point method. All but the recession are relative to the problem's
// scales.
struct IterateMeasures {
  double residual = 0;   // Of the gradient and the constraints' forces, which should cancel.
  double gap = 0;        // Of complementarity.
  double violation = 0;  // The distance outside the constraints.
  double step = 0;       // The length of the predictor.
  double clearance = 0;  // By Farkas's lemma, no feasible point is nearer than this.
  double reach = 1;      // How far from its start the answer was thought to lie.
  double size = 0;       // The iterate's own length.
  double slope = 0;      // The length of the objective's gradient.
  Recession recession = {};
};

struct StopCriteria {
  double tolerance = 1e-8;
  int members = 1;
  bool kinks = false;          // The objective is a sum of kinks.
  bool bounded = false;        // As in Objective::Traits.
  bool may_level_off = false;  // As in NewtonSettings.
};

// What the rules need to know of the iterates up to one.
struct Streaks {
  int receding = 0;  // How many had no gradient left, and yet moved on.
  int stuck = 0;     // How many in a row made no headway towards the constraints.
  bool receding_now = false;
  double violation = 0;  // Of the last.
  double step = 0;
};

Streaks Extend(Streaks before, const IterateMeasures& now, const StopCriteria& criteria);

enum class StopReason {
  kStepIsShort,  // Converged, once that last step is taken.
  kSettled,      // Converged, among many minimisers.
  kUnbounded,
  kInfeasible,
};

// `streaks` include this iterate.
std::optional<StopReason> ReasonToStop(const IterateMeasures& now, const Streaks& streaks,
                                       const StopCriteria& criteria);

// Whether the last Hessian will do for the next step too, given the steps so far, in lengths.
bool HessianHasSettled(View steps);

// The same, for a Hessian that is corrected after each step.
bool CorrectionsServe(View steps);

// Whether the objective explodes on the way to the constraints, so that they cannot pull x further.
bool Explodes(const IterateMeasures& now, const StopCriteria& criteria);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_TERMINATION_H_
