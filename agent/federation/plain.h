// Which studies a site with approve = "plain" runs without asking its steward.
#ifndef COFIT_AGENT_FEDERATION_PLAIN_H_
#define COFIT_AGENT_FEDERATION_PLAIN_H_

#include <map>
#include <string>
#include <vector>

#include "agent/privacy/declaration.h"
#include "common/study.h"

namespace cofit {

// A sentence for each thing that makes the study not plain. What the federation file itself
// derives, bounds or leaves out was agreed with that file, and does not count.
std::vector<std::string> WhyNotPlain(const Study& study, const Study& federation,
                                     const Declaration& declaration);

// Whether it declares levels for a column that has none in the dictionary.
bool HasOwnLevels(const Study& study, const Study& federation);

// Whether it sends vectors unmasked, or tells rows apart by `site`.
bool ShowsOneSite(const Declaration& declaration);

// How the study divides the rows by time or into folds. Two studies that do so in slightly
// different ways would give the rows between.
std::map<std::string, std::string> ChoicesOf(const Study& study);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_PLAIN_H_
