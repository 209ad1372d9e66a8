#ifndef COFIT_CLI_NETWORK_CHECK_H_
#define COFIT_CLI_NETWORK_CHECK_H_

#include <string>

#include "agent/check/check.h"

namespace cofit {

// Tries the site's own port, the coordinator, and each neighbour that its agent would dial. It
// joins nothing, so it is safe during a run.
Section CheckNetwork(const std::string& study_path, const std::string& site_path);

}  // namespace cofit

#endif  // COFIT_CLI_NETWORK_CHECK_H_
