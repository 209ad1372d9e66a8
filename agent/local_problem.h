// The steps of a member's run, between its set-up and its result.
#ifndef COFIT_AGENT_LOCAL_PROBLEM_H_
#define COFIT_AGENT_LOCAL_PROBLEM_H_

#include <memory>
#include <vector>

#include "agent/member.h"
#include "agent/method/newton/newton.h"
#include "agent/model/setup/regression.h"

namespace cofit {

// This member's problem in the coordinates in which the method works.
struct LocalProblem {
  const SiteData& data;
  RegressionSetUp regression;  // Its cost is null in a general problem.
  const Cost& cost;
  Coordinates coordinates;
  Constraints constraints;
};

// Where a method left this member.
struct Solution {
  Vector own;
  Vector agreed;             // The mean of all members' points.
  std::vector<int> binding;  // Sources of this member's constraints.
  double starting_size = 0;  // Of its cost, if the method can diverge.
  std::vector<int> zeros;    // Terms whose estimate is exactly 0.
};

// Shows a method's estimates to the observer. `pooled` is the same at every member.
class Tracer {
 public:
  Tracer(Network& network, const LocalProblem& problem, const Observer& observer, bool pooled)
      : network_(network), problem_(problem), observer_(observer), pooled_(pooled) {}

  bool active() const { return pooled_ || observer_.on_iterate; }
  Task<bool> Note(int64_t iteration, int64_t rounds, View own);

 private:
  Network& network_;
  const LocalProblem& problem_;
  const Observer& observer_;
  bool pooled_;
};

NewtonProblem AsNewtonProblem(const LocalProblem& problem);

// Each runs a method, and notes in `result` how it ended and what it chose.
Task<absl::StatusOr<Solution>> SolveExactly(Network& network, const LocalProblem& problem,
                                            Tracer& tracer, Result& result);
Task<absl::StatusOr<Solution>> SolveIteratively(Network& network, const LocalProblem& problem,
                                                Tracer& tracer, Result& result);

// Notes in `result` if no point lies in all members' sets. `near` is the same at every member.
Task<bool> CheckFeasible(Network& network, const LocalProblem& problem, const Vector& near,
                         Result& result);

// Measures the solution, and fills in the coefficients in the order of data.terms.
Task<absl::Status> Conclude(Network& network, const LocalProblem& problem, const Solution& solution,
                            Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_LOCAL_PROBLEM_H_
