#include "agent/check/check.h"

#include "cli/command.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

absl::Status Check(const Arguments& arguments) {
  const std::vector<Section> sections =
      CheckSite(arguments.operands[0], arguments.operands[1], arguments.make_problem);
  RETURN_IF_ERROR(Print(Summary(sections)));
  for (const Section& section : sections) {
    for (const std::string& warning : section.warnings) Log(LogLevel::kWarning, "{}", warning);
  }
  return Verdict(sections);
}

}  // namespace

Command CheckCommand() {
  return {"check", "STUDY SITE", "Find the faults in one site's files before a run.", 2, 2,
          {},      Check};
}

}  // namespace cofit
