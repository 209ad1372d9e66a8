#ifndef COFIT_AGENT_START_H_
#define COFIT_AGENT_START_H_

#include <span>
#include <string>

#include "common/error.h"
#include "common/site.h"

namespace cofit {

// A site's `start`, if it gives one, has a value for each term.
inline absl::Status CheckStart(const Site& site, std::span<const std::string> terms) {
  if (site.start.empty() || site.start.size() == terms.size()) return absl::OkStatus();
  return BadInput("{}: `start` has {} values, but the model has {} terms ({}). Give one for each.",
                  site.path, site.start.size(), terms.size(), ListOf(terms));
}

}  // namespace cofit

#endif  // COFIT_AGENT_START_H_
