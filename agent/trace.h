// A run's progress, iteration by iteration.
#ifndef COFIT_AGENT_TRACE_H_
#define COFIT_AGENT_TRACE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "agent/linalg/matrix.h"

namespace cofit {

// Each measure is the one that the result would have, had the run ended here.
struct TracePoint {
  int64_t iteration = 0;
  int64_t rounds = 0;  // Those that only tracing needs are not counted.
  double objective = 0;
  double disagreement = 0;
  double violation = 0;
};

std::string TraceCsv(const std::vector<TracePoint>& trace);

}  // namespace cofit

#endif  // COFIT_AGENT_TRACE_H_
