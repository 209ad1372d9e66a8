#include "cofit/program.h"

#include <malloc.h>

#include <csignal>
#include <new>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "cli/command.h"
#include "cli/completion.h"
#include "cli/exit_status.h"
#include "cli/manual_page.h"
#include "cli/monitoring.h"
#include "cli/output.h"
#include "cli/version.h"
#include "common/error.h"
#include "common/log_format.h"
#include "common/text.h"

namespace cofit {
namespace {

std::string Overview(const std::vector<Command>& commands) {
  std::string text =
      "cofit fits one model across organisations that keep their rows to themselves.\n\n"
      "usage: cofit COMMAND ...\n\n";
  for (const Command& command : commands) {
    text += fmt::format("  {:<12} {}\n", command.name, command.summary);
  }
  return text +
         "\n`cofit COMMAND --help` lists a command's options, and `cofit --version` the version.\n";
}

absl::Status Generate(const std::vector<Command>& commands, std::span<const std::string> words) {
  const std::string what = words.size() == 1 ? words[0] : "";
  if (what == "man") return Print(ManualPage(commands, Version()));
  if (what == "bash") return Print(BashCompletion(commands));
  if (what == "zsh") return Print(ZshCompletion(commands));
  if (what == "fish") return Print(FishCompletion(commands));
  return BadInput("--generate takes one word: man, bash, zsh or fish.");
}

absl::Status Run(std::vector<std::string> words, const ProblemMaker& make) {
  const std::vector<Command> commands = {FitCommand(),
                                         CheckCommand(),
                                         PredictCommand(),
                                         KeygenCommand(),
                                         WithMonitoringFlags(AgentCommand()),
                                         WithMonitoringFlags(CoordinatorCommand()),
                                         WithMonitoringFlags(RelayCommand()),
                                         SubmitCommand(),
                                         FetchCommand(),
                                         InboxCommand(),
                                         ApproveCommand(),
                                         RejectCommand(),
                                         StatusCommand(),
                                         ProbeCommand(),
                                         DeployCommand(),
                                         PaperCommand()};
  if (words.empty()) return BadInput("no command was given.\n\n{}", Overview(commands));
  if (words[0] == "help" && words.size() > 1) words = {words[1], "--help"};
  if (words[0] == "help" || words[0] == "--help" || words[0] == "-h")
    return Print(Overview(commands));
  if (words[0] == "--version" || words[0] == "version") return Print(VersionReport());
  if (words[0] == "--generate") return Generate(commands, std::span(words).subspan(1));
  std::vector<std::string> names;
  for (const Command& command : commands) {
    names.push_back(command.name);
    if (command.name != words[0]) continue;
    RETURN_IF_ERROR(ChooseLogFormat(command, words));
    ASSIGN_OR_RETURN(Arguments arguments, ParseArguments(command, std::span(words).subspan(1)));
    arguments.make_problem = make;
    return arguments.Has("help") ? Print(Help(command)) : command.run(arguments);
  }
  return BadInput("there is no command {}.{} The commands are {}.", Quoted(words[0]),
                  DidYouMean(words[0], names), ListOf(names));
}

}  // namespace

int Main(int argc, char** argv, const ProblemMaker& make) {
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on the size of files is then an error like a full disk.
  // Debian's Abseil tracks the order of all locks, which slows each.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Each round frees and allocates the same large matrices. Kept by the process, their pages need
  // not be mapped and cleared again.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
  absl::Status status;
  try {
    status = Run({argv + 1, argv + argc}, make);
  } catch (const std::bad_alloc&) {
    status = OutOfMemory();
  }
  if (!status.message().empty()) WriteLastError(Message(status));
  return ExitStatus(status);
}

}  // namespace cofit
