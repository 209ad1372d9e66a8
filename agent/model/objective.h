// A member's convex cost, and what methods may know of it beside its value and a subgradient.
#ifndef COFIT_AGENT_MODEL_OBJECTIVE_H_
#define COFIT_AGENT_MODEL_OBJECTIVE_H_

#include <optional>

#include "agent/design/coordinates.h"
#include "agent/design/design.h"
#include "agent/family/loss.h"
#include "agent/linalg/linalg.h"
#include "agent/model/row_watch.h"
#include "cofit/problem.h"

namespace cofit {

// Evidence on whether the objective falls for ever along a direction: squared rates at which rows
// fit better, and at which rows, penalties or constraints resist.
struct Recession {
  double better = 0;
  double worse = 0;
};

struct Expansion {
  double value = 0;
  Vector gradient;
  Matrix hessian;
  Recession recession;
};

// The caution with which Newton's method starts.
inline constexpr double kFullCaution = 0.03;

struct ExpansionWanted {
  View direction = {};  // That of the recession, if any.
  // Where the objective has corners, this times the curvature of a parabola that lies above it is
  // added to its own. Where it is not convex, full caution leaves out what curves downwards.
  double caution = 0;
  bool hessian = true;  // If false, an objective may leave it empty.
  bool shared = true;   // If false, nothing of it leaves the site.
};

// An objective that is `scale` times the weighted sum, over a design's rows, of one loss with a
// corner at eta = y.
struct CornerRows {
  const Design& design;
  const Coordinates& coordinates;
  Corner corner;
  double scale;
  View row_widths = {};  // If set, the factor by which each row's corner is wider.
  RowWatch* watch = nullptr;
};

// An objective that is weight * loss(y, a'x + offset).
struct LoneRow {
  const Loss& loss;
  Vector a;
  double y, offset, weight;
};

class Objective : public Cost {
 public:
  struct Traits {
    bool has_hessian = true;  // Otherwise Expand() must not be called.
    bool quadratic = false;   // Its expansion is exact.
    // It is bounded below, like a sum of losses, and its expansions tell if it recedes. The members
    // of a run agree on this and the next.
    bool bounded = false;
    bool steep = false;    // A long step may make it overflow.
    double condition = 1;  // By which its coordinates magnify rounding.
  };

  virtual Traits traits() const = 0;

  virtual Expansion Expand(View x, const ExpansionWanted& wanted) const = 0;

  // For each length a: f(x + a d) - f(x) - a g'd, or a bound that is at most a third more for a
  // parabola. It may be infinite or NaN.
  virtual Vector RiseAboveTangent(View x, View d, View lengths) const;

  // A Hessian that holds roughly from `start` to the optimum. By default, it comes from the changes
  // of the subgradient over unit distances.
  virtual Matrix TypicalHessian(View start) const;

  // For a point that is about to leave the site, though the objective has not been asked for
  // anything there that does.
  virtual void ShowToWatch(View /*x*/) const {}

  virtual std::optional<CornerRows> corners() const { return std::nullopt; }
  virtual std::optional<LoneRow> lone_row() const { return std::nullopt; }
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_OBJECTIVE_H_
