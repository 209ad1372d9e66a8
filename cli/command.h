// A command of the program, described as data, from which its parser, its help, the manual page and
// the shells' completion are made.
#ifndef COFIT_CLI_COMMAND_H_
#define COFIT_CLI_COMMAND_H_

#include <map>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "cofit/problem.h"

namespace cofit {

struct Flag {
  std::string name;   // Without the dashes.
  std::string value;  // What its value is called in the help; empty if it takes none.
  std::string help;
  std::vector<std::string> choices;  // All that its value may be, if that is a list.
};

struct Arguments {
  std::vector<std::string> operands;
  std::map<std::string, std::string> flags;
  ProblemMaker make_problem;  // Set in a program that brings its own cost.

  bool Has(const std::string& flag) const { return flags.contains(flag); }
  std::string Get(const std::string& flag, const std::string& otherwise = "") const {
    return Has(flag) ? flags.at(flag) : otherwise;
  }
};

struct Command {
  static constexpr int kAny = 1 << 30;

  std::string name;
  std::string operands;  // As in the usage line.
  std::string summary;
  int least_operands = 0;
  int most_operands = 0;
  std::vector<Flag> flags;
  // The program prints an error's message, unless that is empty, and exits with its status.
  absl::Status (*run)(const Arguments&) = nullptr;
};

// Every command also takes --help; if that is given, operands are not counted.
absl::StatusOr<Arguments> ParseArguments(const Command& command,
                                         std::span<const std::string> words);

std::string Help(const Command& command);

Command FitCommand();
Command CheckCommand();
Command PredictCommand();
Command PaperCommand();
Command KeygenCommand();
Command AgentCommand();
Command CoordinatorCommand();
Command RelayCommand();
Command SubmitCommand();
Command FetchCommand();
Command InboxCommand();
Command ApproveCommand();
Command RejectCommand();
Command DeployCommand();
Command StatusCommand();
Command ProbeCommand();

}  // namespace cofit

#endif  // COFIT_CLI_COMMAND_H_
