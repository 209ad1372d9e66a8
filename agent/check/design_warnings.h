// What would stop a fit of one site's rows alone, but may be harmless among all sites' rows.
#ifndef COFIT_AGENT_CHECK_DESIGN_WARNINGS_H_
#define COFIT_AGENT_CHECK_DESIGN_WARNINGS_H_

#include <string>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

// Absent levels, a constant response, and constant or collinear terms.
std::vector<std::string> DesignWarnings(const Design& design);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_DESIGN_WARNINGS_H_
