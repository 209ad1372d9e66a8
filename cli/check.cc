#include "agent/check/check.h"

#include "cli/command.h"
#include "cli/network_check.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/log.h"
#include "common/log_format.h"

namespace cofit {
namespace {

// Of the files and the links together.
absl::Status Joined(const absl::Status& files, const absl::Status& links) {
  if (links.ok()) return files;
  if (!files.ok()) return {files.code(), Message(files) + "\nIn the network, " + Message(links)};
  return Absent("{}", Message(links));
}

absl::Status Check(const Arguments& arguments) {
  const bool alone = arguments.operands.size() == 1;
  if (alone && arguments.Has("network")) {
    return BadInput(
        "--network tries a member's links. Name its site file or table after the study.");
  }
  std::vector<Section> sections =
      alone ? CheckStudyAlone(arguments.operands[0])
            : CheckSite(arguments.operands[0], arguments.operands[1], arguments.make_problem);
  absl::Status verdict = Verdict(sections);
  if (arguments.Has("network")) {
    sections.push_back(CheckNetwork(arguments.operands[0], arguments.operands[1]));
    verdict = Joined(verdict, Verdict({sections.back()}));
  }
  if (!verdict.ok()) WriteLastError(Message(verdict));
  for (const Section& section : sections) {
    for (const std::string& warning : section.warnings) Log(LogLevel::kWarning, "{}", warning);
  }
  RETURN_IF_ERROR(Print(Summary(sections)));
  return {verdict.code(), ""};
}

}  // namespace

Command CheckCommand() {
  return {"check",
          "STUDY [SITE]",
          "Find the faults in one site's files before a run.",
          1,
          2,
          {{"network", "", "also try the coordinator, the neighbours and this site's own port"}},
          Check};
}

}  // namespace cofit
