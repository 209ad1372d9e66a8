#ifndef COFIT_AGENT_SOLVE_SITE_DATA_H_
#define COFIT_AGENT_SOLVE_SITE_DATA_H_

#include <optional>
#include <string>
#include <vector>

#include "agent/design/design.h"
#include "agent/model/quadratic.h"
#include "agent/sets/constraints.h"
#include "cofit/problem.h"

namespace cofit {

// All that one site brings to a study, read and checked.
struct SiteData {
  std::vector<std::string> terms;      // In the order in which the methods work.
  std::vector<int> places, slope_of;   // Of a regression, as in Parameters.
  Design design;                       // Of a regression.
  std::optional<Quadratic> objective;  // Of a general problem.
  Constraints constraints;             // The study's, then the site's.
  Vector start;                        // Empty if the site gives none.
  Problem custom;                      // What a program gives in code.
};

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_SITE_DATA_H_
