// The sections of a check that a data steward reads.
#ifndef COFIT_AGENT_CHECK_PRIVACY_H_
#define COFIT_AGENT_CHECK_PRIVACY_H_

#include <vector>

#include "agent/check/check.h"
#include "agent/solve/site_data.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// The policy's decisions, and who learns what. `data` is empty if a fault hides it.
std::vector<Section> CheckPrivacy(const Study& study, const Site& site, const SiteData& data);

std::vector<std::string> PolicyFacts(const Site& site, bool standing);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_PRIVACY_H_
