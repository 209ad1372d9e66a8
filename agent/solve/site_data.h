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
  // In a study of several analyses, the data of each. `design` then has the rows that all start
  // from.
  std::vector<SiteData> parts;

  // Its own and all its parts'.
  std::vector<const Design*> Designs() const {
    std::vector<const Design*> designs = {&design};
    for (const SiteData& part : parts)
      std::ranges::copy(part.Designs(), std::back_inserter(designs));
    return designs;
  }
};

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_SITE_DATA_H_
