// Who learns what in one study, in words for a data steward.
#ifndef COFIT_AGENT_PRIVACY_CONSENT_H_
#define COFIT_AGENT_PRIVACY_CONSENT_H_

#include <string>
#include <vector>

#include "agent/privacy/declaration.h"
#include "common/study.h"

namespace cofit {

struct ConsentList {
  std::string heading;
  std::vector<std::string> items;
};

// What is read, and what each party learns, from the side of the member named `self`.
std::vector<ConsentList> ConsentLists(const Study& study, const Declaration& declaration,
                                      const std::string& self);

// Those as lines to print, from the side of the member named `self`. They end with the digest and
// the fingerprints.
std::vector<std::string> WhoLearnsWhat(const Study& study, const Declaration& declaration,
                                       const std::string& self);

// Just those last lines.
std::vector<std::string> WhatToCompare(const Study& study);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_CONSENT_H_
