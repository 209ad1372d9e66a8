#include "cli/manual_page.h"

#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace cofit {
namespace {

constexpr char kOpening[] = R"(.nh
.ad l
.SH NAME
cofit \- fit one model across organisations that keep their rows to themselves
.SH SYNOPSIS
.B cofit
.IR COMMAND " [" ARGUMENT "...] [" OPTION ...]
.br
.B cofit
.RI [ COMMAND ]
.B \-\-help
.br
.B cofit \-\-version
.br
.B cofit \-\-generate
.BR man | bash | zsh | fish
.SH DESCRIPTION
Each organisation runs an agent beside its own table.
The agents exchange vectors over gRPC, and all arrive at the same fit.
A coordinator tells them only who talks to whom, and when to go on.
.PP
.I STUDY
is the TOML file that all members agree on.
.I SITE
is one member's private TOML file, or a bare table.
Results go to standard output; progress, warnings and errors go to standard error.
.PP
.B \-\-version
prints the versions of the program and of its protocol,
and the instruction set that it uses on this machine.
.B \-\-generate
prints this page, or the completion script for a shell.
.SH COMMANDS
)";

constexpr char kClosing[] = R"(.SH EXIT STATUS
.TP
.B 0
Done.
.TP
.B 1
A failure that is not the input's, such as running out of memory.
.TP
.B 2
Bad input.
.TP
.B 3
No trustworthy answer, as with collinear terms or contradicting constraints.
.TP
.B 4
A policy or an identity was refused, the members disagree on the study, or one stayed away.
.SH ENVIRONMENT
.TP
.B COFIT_THREADS
How many threads a process computes on.
.TP
.B COFIT_LOG
How much is logged: debug, info, warning or error.
.TP
.B COFIT_LOG_FORMAT
The default of
.BR \-\-log\-format .
.SH FILES
These lie under the prefix of the installation, such as
.IR /usr .
.TP
.I share/doc/cofit/README.md
The start of the full manual, which covers study files, formulas, keys and privacy.
.TP
.I share/cofit/examples
Studies that are ready to run.
.SH EXAMPLES
Fit a model to two tables on this machine:
.PP
.RS
.EX
cofit fit \-\-formula "y \(ti age + dose" west.csv east.csv
.EE
.RE
.PP
Take part in a study as the member west:
.PP
.RS
.EX
cofit check study.toml west.toml
cofit agent study.toml west.toml \-\-out results
.EE
.RE
)";

// Text that roff prints as it is, even at the start of a line.
std::string Roff(const std::string& text) {
  return "\\&" +
         absl::StrReplaceAll(
             text, {{"\\", "\\e"}, {"-", "\\-"}, {"~", "\\(ti"}, {"`", "\\(ga"}, {"\"", "\\(dq"}});
}

std::string Entry(const Flag& flag) {
  std::string text = fmt::format(".TP\n\\fB{}\\fR", Roff("--" + flag.name));
  if (!flag.value.empty()) text += fmt::format(" \\fI{}\\fR", Roff(flag.value));
  std::string help = flag.help;
  const auto mentioned = [&](const std::string& word) { return help.find(word) != help.npos; };
  if (!std::ranges::all_of(flag.choices, mentioned)) {
    help += fmt::format(": {}", absl::StrJoin(flag.choices, ", "));
  }
  return text + "\n" + Roff(help) + "\n";
}

}  // namespace

std::string ManualPage(std::span<const Command> commands, const std::string& version) {
  std::string page = fmt::format(".TH COFIT 1 \"\" \"cofit {}\" \"User Commands\"\n", version);
  page += kOpening;
  for (const Command& command : commands) {
    page += fmt::format(".SS cofit {} \\fI{}\\fR\n{}\n", command.name, Roff(command.operands),
                        Roff(command.summary));
    for (const Flag& flag : command.flags) page += Entry(flag);
  }
  return page + kClosing;
}

}  // namespace cofit
