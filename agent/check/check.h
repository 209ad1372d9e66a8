// All that one site can find out about its part in a study before anyone else is involved.
#ifndef COFIT_AGENT_CHECK_CHECK_H_
#define COFIT_AGENT_CHECK_CHECK_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "cofit/problem.h"

namespace cofit {

// The findings on one subject.
struct Section {
  std::string title;
  std::vector<std::string> facts;
  std::vector<std::string> warnings;  // What may matter, depending on the other sites.
  std::vector<std::string> faults;    // What would stop the agent; each has its remedy.
  bool refuses = false;               // Its faults are a policy's refusals, not mistakes.
  bool judged = true;                 // Otherwise it only informs.

  // Notes a failure as a fault, and tells whether there was none.
  bool Passes(const absl::Status& status) {
    if (!status.ok()) faults.emplace_back(status.message());
    return status.ok();
  }
};

// Goes on past a fault wherever the next check does not depend on it.
std::vector<Section> CheckSite(const std::string& study_path, const std::string& site_path,
                               const ProblemMaker& make);

// For a party with no site, such as the coordinator: the study, and what to compare by phone.
std::vector<Section> CheckStudyAlone(const std::string& study_path);

// Each section's verdict and facts, those with faults first.
std::string Summary(std::vector<Section> sections);

// Every fault, if there is one: Refused() if all are refusals, and else BadInput().
absl::Status Verdict(const std::vector<Section>& sections);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_CHECK_H_
