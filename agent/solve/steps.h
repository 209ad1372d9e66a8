// The parts of Solve() and Conclude().
#ifndef COFIT_AGENT_SOLVE_STEPS_H_
#define COFIT_AGENT_SOLVE_STEPS_H_

#include "agent/method/newton/newton.h"
#include "agent/solve/solve.h"

namespace cofit {

// Shows a method's estimates to the observer. `pooled` is the same at every member.
class Tracer {
 public:
  Tracer(Network& network, const LocalProblem& problem, const Observer& observer, bool pooled)
      : network_(network), problem_(problem), observer_(observer), pooled_(pooled) {}

  bool active() const { return pooled_ || observer_.on_iterate; }
  Task<void> Note(int64_t iteration, int64_t rounds, View own);

 private:
  Network& network_;
  const LocalProblem& problem_;
  const Observer& observer_;
  bool pooled_;
};

// Whether a run that ended so has estimates to show, trustworthy or not.
inline bool HasEstimates(Ending ending) {
  return ending == Ending::kConverged || ending == Ending::kIterationLimit;
}

Task<absl::StatusOr<Solution>> SolveExactly(Network& network, const LocalProblem& problem,
                                            Tracer& tracer, Result& result);
Task<absl::StatusOr<Solution>> SolveIteratively(Network& network, const LocalProblem& problem,
                                                Tracer& tracer, Result& result);

std::pair<Ending, absl::Status> EndingAndVerdict(const LocalProblem& problem,
                                                 const NewtonSettings& settings,
                                                 const NewtonSolution& solution);

// Notes in `result` if no point lies in all members' sets. `near` is the same at every member.
Task<void> CheckFeasible(Network& network, const LocalProblem& problem, const Vector& near,
                         Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_STEPS_H_
