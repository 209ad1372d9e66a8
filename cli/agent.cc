#include <unistd.h>

#include <cstdlib>

#include "agent/console/console.h"
#include "agent/federation/standing.h"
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

absl::Status RunStandingAgent(const Arguments& arguments,
                              const std::function<void(const Vitals&)>& on_vitals) {
  for (const char* flag : {"json", "fresh", "trace"}) {
    if (arguments.Has(flag))
      return BadInput("--{} is for one study, so it has no use with --serve.", flag);
  }
  if (!arguments.Has("out"))
    return BadInput("--serve needs --out DIR, where the agent keeps its studies.");
  ASSIGN_OR_RETURN(const Study federation, ReadFederation(arguments.operands[0]));
  const std::string folder = arguments.Get("out");
  Console console(folder);
  const StandingOptions options{
      .site_path = arguments.operands[1],
      .folder = folder,
      .make_problem = arguments.make_problem,
      .on_ready = [&](const std::string& member) -> absl::Status {
        RETURN_IF_ERROR(console.Serve(arguments.Get("console"), federation.name, member));
        // The link is as good as a password, so it stays out of logs.
        const std::string where =
            console.link().empty() ? ""
            : isatty(STDOUT_FILENO)
                ? " The steward's page is at " + console.link()
                : " The link to the steward's page is in " + ConsoleLinkFile(folder) + ".";
        return Print(fmt::format("{} is serving the federation {}.{}\n", member,
                                 Quoted(federation.name), where));
      },
      .on_vitals = on_vitals,
      .on_progress = std::bind_front(&Console::ShowProgress, &console)};
  Terminal terminal(arguments, federation);
  absl::Status ending = ServeFederation(federation, options, terminal);
  terminal.Leave();
  return ending;
}

absl::Status RunAgentCommand(const Arguments& arguments) {
  SetCellsShown(arguments.Has("show-cells"));
  ASSIGN_OR_RETURN(const auto on_vitals, StartMonitoring(arguments));
  if (arguments.Has("serve")) return RunStandingAgent(arguments, on_vitals);
  if (arguments.Has("console")) return BadInput("--console is for a standing agent. Add --serve.");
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
      "Take part in a study, or in a federation, as one organisation.",
      2,
      2,
      {{"json", "", "print the result as JSON"},
       {"out", "DIR", "keep the result, the audit log and checkpoints in DIR"},
       {"fresh", "", "discard the checkpoints in DIR, and start from the beginning"},
       {"show-cells", "", "let errors quote the cells of the table; by default the log has none"},
       {"trace", "FILE", "write the measures of each iteration; the study must have trace = true"},
       {"serve", "", "stay up for study after study; STUDY is then a federation file"},
       {"console", "HOST:PORT",
        "with --serve: where the steward's page is, or `off` (default: loopback)"}},
      RunAgentCommand};
}

}  // namespace cofit
