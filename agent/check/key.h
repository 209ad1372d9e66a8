#ifndef COFIT_AGENT_CHECK_KEY_H_
#define COFIT_AGENT_CHECK_KEY_H_

#include "agent/check/check.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Whether the agent of `site` could prove who it is, and the study's addresses are allowed. It adds
// the pinned keys to `study`, if every certificate can be read.
Section CheckKey(Study& study, const Site& site);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_KEY_H_
