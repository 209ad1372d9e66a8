#include <cstdlib>

#include "agent/service/service.h"
#include "agent/study/reader.h"
#include "cli/command.h"
#include "cli/exit_status.h"
#include "cli/monitoring.h"
#include "cli/output.h"
#include "cli/signals.h"
#include "common/error.h"
#include "common/files.h"
#include "common/log.h"
#include "common/log_format.h"
#include "common/rpc/address.h"

namespace cofit {
namespace {

class Terminal : public Host {
 public:
  Terminal(const Arguments& arguments, const Study& study)
      : arguments_(arguments), progress_(study) {}

  void WillJoin() override { CatchStopSignals(); }
  bool StopRequested() const override { return cofit::StopRequested(); }
  void ShowProgress(int64_t iteration) override { progress_.Show(iteration); }

  void ShowRunning(const std::vector<std::string>& analyses) override {
    progress_.ShowRunning(analyses);
  }

  absl::Status Show(const Documents& documents) override {
    progress_.Erase();
    return PrintDocuments(documents, arguments_.Has("json"));
  }

  absl::Status ShowEarlierResult() override {
    if (!arguments_.Has("out"))
      return Print("The study has finished. An earlier process printed the result.\n");
    const std::string path = arguments_.Get("out") + "/result.json";
    if (!arguments_.Has("json")) {
      return Print(
          fmt::format("The study has finished, and the result is in {}. To run it again, start "
                      "everyone with --fresh.\n",
                      path));
    }
    ASSIGN_OR_RETURN(const std::string json, ReadFile(path));
    return Print(json);
  }

  void ShowError(const std::string& message) override {
    progress_.Erase();
    WriteLastError(message);
  }

  int ExitStatusOf(const absl::Status& ending) const override { return ExitStatus(ending); }

  [[noreturn]] void Exit(const absl::Status& ending) override {
    Leave();
    if (!ending.message().empty()) ShowError(Message(ending));
    std::_Exit(ExitStatus(ending));
  }

  void Leave() {
    progress_.Erase();
    ResendStopSignal();
  }

 private:
  const Arguments& arguments_;
  ProgressLine progress_;
};

absl::Status RunAgentCommand(const Arguments& arguments) {
  SetCellsShown(arguments.Has("show-cells"));
  ASSIGN_OR_RETURN(const auto on_vitals, StartMonitoring(arguments));
  ASSIGN_OR_RETURN(const Study study, ReadPinnedStudy(arguments.operands[0]));
  RETURN_IF_ERROR(CheckAddresses(study));
  if (arguments.Has("trace") && !study.method.trace) {
    return BadInput(
        "--trace needs sums from all members. Set trace = true under [method] in every copy of {}.",
        study.path);
  }
  const ServiceOptions options{.site_path = arguments.operands[1],
                               .folder = arguments.Get("out"),
                               .fresh = arguments.Has("fresh"),
                               .trace_path = arguments.Get("trace"),
                               .make_problem = arguments.make_problem,
                               .on_vitals = on_vitals};
  Terminal terminal(arguments, study);
  absl::Status ending = Serve(study, options, terminal);
  terminal.Leave();
  return ending;
}

}  // namespace

Command AgentCommand() {
  return {
      "agent",
      "STUDY SITE",
      "Take part in a study as one organisation, until it is done.",
      2,
      2,
      {{"json", "", "print the result as JSON"},
       {"out", "DIR", "keep the result, the audit log and checkpoints in DIR"},
       {"fresh", "", "discard the checkpoints in DIR, and start from the beginning"},
       {"show-cells", "", "let errors quote the cells of the table; by default the log has none"},
       {"trace", "FILE", "write the measures of each iteration; the study must have trace = true"}},
      RunAgentCommand};
}

}  // namespace cofit
