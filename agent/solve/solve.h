// Takes any objective from its set-up to its estimates, by the study's method.
#ifndef COFIT_AGENT_SOLVE_SOLVE_H_
#define COFIT_AGENT_SOLVE_SOLVE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/model/objective.h"
#include "agent/model/penalty.h"
#include "agent/network/totals.h"
#include "agent/report/result.h"
#include "agent/solve/site_data.h"

namespace cofit {

inline constexpr Topic kEstimatesTopic{"estimates", Content::kResult};
inline constexpr Topic kResultTopic{"result", Content::kResult};
inline constexpr Topic kTraceTopic{"trace", Content::kTrace};
inline constexpr Topic kSeparationTopic{"separation", Content::kNewton};
inline constexpr Topic kFeasibilityTopic{"feasibility", Content::kNewton};

// The numbers that Conclude() and the trace send of their own, and the most sampled moves.
inline constexpr size_t kOwnMeasures = 6;
inline constexpr size_t kMostSampledMoves = 256;

// What a set-up has found out about the pooled problem. It is the same at every member.
struct ProblemScales {
  double length = 1;         // A distance that matters, such as the spread of the residuals.
  double curvature = 1;      // A typical second derivative of a member's objective.
  bool constrained = false;  // Whether any member has a constraint.
  Vector start;              // For an iterative method.
  Vector first_fit;          // For the exact one.
  double cost_scale = 1;     // The pooled objective is this times the sum of the members' costs.
};

// This member's problem in the coordinates in which the method works. What it is made from must
// outlive it.
struct LocalProblem {
  // Without `scales`, the method pools what it needs.
  LocalProblem(const SiteData& data, const Objective& objective, const Penalty& penalty,
               Coordinates coordinates, std::optional<ProblemScales> scales);

  double length() const { return scales ? scales->length : 1; }
  double cost_scale() const { return scales ? scales->cost_scale : 1; }
  // The distance that a tolerance is a share of, if the coordinates give one.
  std::optional<double> natural_length() const;
  // How far coefficients in the data's units lie outside this site's set.
  double Outside(const Vector& estimates) const;

  const SiteData& data;
  const Objective& objective;
  const Penalty& penalty;
  PenalisedCost cost;
  Coordinates coordinates;
  Constraints constraints;
  std::optional<ProblemScales> scales;
};

// Where a method left this member.
struct Solution {
  Vector agreed;                // The mean of all members' points.
  double squared_distance = 0;  // Of this member's own from that, in the data's units.
  std::vector<int> binding;     // Sources of this member's constraints.
  std::vector<int> broken;      // Those that `agreed` lies well outside.
  bool far_outside = false;     // Of this member's set.
  double starting_size = 0;     // Of its cost, if the method can diverge.
  std::vector<int> zeros;       // Terms whose estimate is exactly 0.
};

// Each measure is the one that the result would have, had the run ended here.
struct TracePoint {
  int64_t iteration = 0;
  int64_t rounds = 0;
  double objective = 0;
  double disagreement = 0;
  double violation = 0;
};

// Any may be empty.
struct Observer {
  // This member's own estimate, in the data's units and the order of its terms. It costs no round.
  std::function<void(int64_t iteration, int64_t rounds, const Vector& estimate)> on_iterate;
  // Called only if the study asks for a trace.
  std::function<void(const TracePoint&)> on_trace;
  // After each round of a study of several analyses, with those that have not finished.
  std::function<void(const std::vector<std::string>&)> on_running;
};

// Runs the method, and notes in `result` how it ended and what it chose. Nothing if it ended with
// no estimates.
Task<absl::StatusOr<std::optional<Solution>>> Solve(Network& network, const LocalProblem& problem,
                                                    const Observer& observer, Result& result);

struct Conclusion {
  Vector estimates;  // In the data's units and the order of the terms.
  bool any_binding = false;
};

// Measures the solution, in one sum with whatever `totals` holds already, and fills in the result
// but for its coefficients. Nothing if that shows that there are no estimates.
Task<std::optional<Conclusion>> Conclude(Network& network, const LocalProblem& problem,
                                         const Solution& solution, Totals& totals, Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_SOLVE_H_
