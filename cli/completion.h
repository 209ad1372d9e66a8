// Completion scripts for shells, made from the table of commands.
#ifndef COFIT_CLI_COMPLETION_H_
#define COFIT_CLI_COMPLETION_H_

#include <span>
#include <string>

#include "cli/command.h"

namespace cofit {

// Works with or without the bash-completion package.
std::string BashCompletion(std::span<const Command> commands);
std::string ZshCompletion(std::span<const Command> commands);
std::string FishCompletion(std::span<const Command> commands);

}  // namespace cofit

#endif  // COFIT_CLI_COMPLETION_H_
