#include "agent/report/result.h"

namespace cofit {

std::string Name(Ending ending) {
  switch (ending) {
    case Ending::kConverged:
      return "converged";
    case Ending::kIterationLimit:
      return "iteration_limit";
    case Ending::kInfeasible:
      return "infeasible";
    case Ending::kSeparated:
      return "separated";
    case Ending::kCollinear:
      return "collinear";
    case Ending::kDiverged:
      return "diverged";
    case Ending::kNoEstimate:
      return "no_estimate";
    case Ending::kRefused:
      return "refused";
    case Ending::kIncomplete:
      return "incomplete";
  }
  return "";
}

}  // namespace cofit
