// The console's pages. They load nothing and run nothing, and all text in them is escaped.
#ifndef COFIT_AGENT_CONSOLE_PAGES_H_
#define COFIT_AGENT_CONSOLE_PAGES_H_

#include <string>
#include <vector>

#include "agent/federation/case_files.h"

namespace cofit {

struct PageContext {
  std::string federation, member;
  std::string root;                  // The path of the first page, with its last slash.
  std::string running_id, progress;  // Of the study that has its turn, if any.
};

// Unless `whole`, only the latest of those that have ended.
std::string InboxPage(const PageContext& context, const std::vector<CaseView>& views, bool whole);
std::string StudyPage(const PageContext& context, const CaseView& view, bool has_report);
std::string MessagePage(const PageContext& context, const std::string& message);

}  // namespace cofit

#endif  // COFIT_AGENT_CONSOLE_PAGES_H_
