#ifndef COFIT_AGENT_ANALYSIS_METHOD_RELEASES_H_
#define COFIT_AGENT_ANALYSIS_METHOD_RELEASES_H_

#include <string>

#include "agent/privacy/declaration.h"
#include "common/study.h"

namespace cofit {

inline constexpr char kForTheResult[] = "For the result";

// What an analysis has its method and Conclude() send.
struct SolvePlan {
  const MethodSettings& method;
  size_t variables;
  bool complete;      // Whether every graph is.
  bool knows_scales;  // Whether the problem comes with its scales.
  // What the analysis adds to the sum of Conclude(), and in words.
  size_t more_numbers = 0;
  std::string more_words = "";
};

void DeclareSolving(const SolvePlan& plan, Declaration& declaration);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_METHOD_RELEASES_H_
