// One study as its steward is shown it, on the console or in a terminal.
#ifndef COFIT_AGENT_CONSOLE_BRIEF_H_
#define COFIT_AGENT_CONSOLE_BRIEF_H_

#include <string>
#include <vector>

#include "agent/federation/case_files.h"

namespace cofit {

// All text is safe for a terminal, but not yet for a page.
struct Brief {
  enum class Tone { kNeutral, kGood, kBad };
  struct Section {
    std::string heading;
    std::string lead;
    std::vector<std::string> items;
    Tone tone = Tone::kNeutral;
    bool detail = false;  // A page folds it away.
  };

  std::string title, who, fingerprint;
  Section verdict;  // Of the policy and the ledger.
  std::vector<Section> sections;
  std::string text;  // The study file.
};

Brief BriefOf(const CaseView& view);

std::string BriefText(const CaseView& view);

}  // namespace cofit

#endif  // COFIT_AGENT_CONSOLE_BRIEF_H_
