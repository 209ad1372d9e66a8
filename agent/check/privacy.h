// The sections of a check that a data steward reads.
#ifndef COFIT_AGENT_CHECK_PRIVACY_H_
#define COFIT_AGENT_CHECK_PRIVACY_H_

#include "agent/check/check.h"
#include "agent/design/design.h"

namespace cofit {

// `design` is empty in a general problem, and if a fault hides it.
Section CheckPolicy(const Study& study, const Site& site, const Design& design);

Section DescribePrivacy(const Study& study, const Site& site);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_PRIVACY_H_
