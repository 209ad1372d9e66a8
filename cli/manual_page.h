// The manual page, made from the table of commands.
#ifndef COFIT_CLI_MANUAL_PAGE_H_
#define COFIT_CLI_MANUAL_PAGE_H_

#include <span>
#include <string>

#include "cli/command.h"

namespace cofit {

// cofit(1), in roff.
std::string ManualPage(std::span<const Command> commands, const std::string& version);

}  // namespace cofit

#endif  // COFIT_CLI_MANUAL_PAGE_H_
