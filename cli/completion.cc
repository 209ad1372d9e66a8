#include "cli/completion.h"

#include <fmt/core.h>

#include <vector>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace cofit {
namespace {

// What to offer for a word is one of these two, or choices with spaces between, or nothing.
constexpr char kFile[] = "FILE";
constexpr char kFolder[] = "DIR";

std::string ValueOffer(const Flag& flag) {
  if (flag.value == kFile || flag.value == kFolder) return flag.value;
  return absl::StrJoin(flag.choices, " ");
}

// Read from the usage line, where choices are written "a|b" or "[a|b]".
std::string FirstOperandOffer(const Command& command) {
  const std::string first = command.operands.substr(0, command.operands.find(' '));
  if (first.find('|') != std::string::npos) {
    return absl::StrReplaceAll(first, {{"|", " "}, {"[", ""}, {"]", ""}});
  }
  return command.most_operands == 0 || first == "NAME" || first == "HOST:PORT" ? "" : kFile;
}

std::string LaterOperandOffer(const Command& command) {
  return command.most_operands > 1 ? kFile : "";
}

std::vector<Flag> ShownFlags(const Command& command) {
  std::vector<Flag> flags = command.flags;
  flags.push_back({"help", "", "list the options"});
  return flags;
}

std::string Names(std::span<const Command> commands) {
  std::string names;
  for (const Command& command : commands) names += (names.empty() ? "" : " ") + command.name;
  return names;
}

// All three shells read this as one word.
std::string Word(const std::string& text) {
  return "'" + absl::StrReplaceAll(text, {{"'", R"('\'')"}}) + "'";
}

constexpr char kBash[] = R"(# Completion of cofit for bash, from `cofit --generate bash`.
_cofit() {
  local flags='' first='' later='' offer='' pending='' operands=0 word
  local -A values=()
  case ${COMP_WORDS[1]} in
    help) first='@names@' ;;
@cases@  esac
  # Bash splits --flag=value into three words.
  for word in "${COMP_WORDS[@]:2:COMP_CWORD > 2 ? COMP_CWORD - 2 : 0}"; do
    if [[ -n $pending ]]; then
      [[ $word == = ]] || pending=''
    elif [[ $word != -* ]]; then
      operands=$((operands + 1))
    elif [[ -n ${values[$word]+set} ]]; then
      pending=$word
    fi
  done

  if ((COMP_CWORD == 1)); then
    offer='@names@ help'
    [[ $2 != -* ]] || offer='--help --version'
  elif [[ -n $pending ]]; then
    offer=${values[$pending]}
  elif [[ $2 == -* ]]; then
    offer=$flags
  elif ((operands == 0)); then
    offer=$first
  else
    offer=$later
  fi
  COMPREPLY=()
  case $offer in
    FILE) compopt -o default ;;
    DIR) compopt -o dirnames ;;
    *) mapfile -t COMPREPLY < <(compgen -W "$offer" -- "$2") ;;
  esac
}
complete -F _cofit cofit
)";

constexpr char kZsh[] = R"zsh(#compdef cofit
# Completion of cofit for zsh, from `cofit --generate zsh`.
local -a commands=(
@commands@)
if ((CURRENT == 2)); then
  if [[ $PREFIX == -* ]]; then compadd -- --help --version; else _describe command commands; fi
  return
fi
shift words
((CURRENT--))
case $words[1] in
  help) _describe command commands ;;
@cases@esac
)zsh";

std::string ZshAction(const std::string& offer) {
  if (offer == kFile) return "_files";
  if (offer == kFolder) return "_files -/";
  return offer.empty() ? " " : "(" + offer + ")";
}

constexpr char kFish[] = R"(# Completion of cofit for fish, from `cofit --generate fish`.
function __cofit_in
    set -l words (commandline -opc)
    test "$words[2]" = $argv[1]
end
function __cofit_first
    test (count (commandline -opc)) -eq 1
end
complete -c cofit -n __cofit_first -f -l help -d 'list the commands'
complete -c cofit -n __cofit_first -f -l version -d 'print the version'
)";

std::string FishAction(const std::string& offer) {
  if (offer == kFile) return "-F";
  if (offer == kFolder) return "-f -a '(__fish_complete_directories)'";
  return offer.empty() ? "-f" : "-f -a " + Word(offer);
}

}  // namespace

std::string BashCompletion(std::span<const Command> commands) {
  std::string cases;
  for (const Command& command : commands) {
    std::vector<std::string> flags, values;
    for (const Flag& flag : ShownFlags(command)) {
      flags.push_back("--" + flag.name);
      if (flag.value.empty()) continue;
      values.push_back(fmt::format("[--{}]={}", flag.name, Word(ValueOffer(flag))));
    }
    cases += fmt::format("    {})\n      flags='{}' first={} later={}\n      values=({}) ;;\n",
                         command.name, absl::StrJoin(flags, " "), Word(FirstOperandOffer(command)),
                         Word(LaterOperandOffer(command)), absl::StrJoin(values, " "));
  }
  return absl::StrReplaceAll(kBash, {{"@names@", Names(commands)}, {"@cases@", cases}});
}

std::string ZshCompletion(std::span<const Command> commands) {
  const auto escaped = [](const std::string& text) {
    return absl::StrReplaceAll(text, {{":", "\\:"}, {"[", "\\["}, {"]", "\\]"}});
  };
  std::string summaries, cases;
  for (const Command& command : commands) {
    summaries += "  " + Word(command.name + ":" + command.summary) + "\n";
    std::vector<std::string> rules;
    for (const Flag& flag : ShownFlags(command)) {
      const std::string help = escaped(flag.help);
      rules.push_back(Word(flag.value.empty()
                               ? fmt::format("--{}[{}]", flag.name, help)
                               : fmt::format("--{}=[{}]:{}:{}", flag.name, help,
                                             escaped(flag.value), ZshAction(ValueOffer(flag)))));
    }
    rules.push_back(Word("1:argument:" + ZshAction(FirstOperandOffer(command))));
    rules.push_back(Word("*:argument:" + ZshAction(LaterOperandOffer(command))));
    cases +=
        fmt::format("  {}) _arguments -S {} ;;\n", command.name, absl::StrJoin(rules, " \\\n    "));
  }
  return absl::StrReplaceAll(kZsh, {{"@commands@", summaries}, {"@cases@", cases}});
}

std::string FishCompletion(std::span<const Command> commands) {
  std::string script = kFish;
  script += fmt::format("complete -c cofit -n '__cofit_in help' {}\n", FishAction(Names(commands)));
  for (const Command& command : commands) {
    script += fmt::format("\ncomplete -c cofit -n __cofit_first -f -a {} -d {}\n", command.name,
                          Word(command.summary));
    const std::string start = fmt::format("complete -c cofit -n '__cofit_in {}'", command.name);
    // Fish offers files unless it is told not to.
    if (const std::string first = FirstOperandOffer(command); first != kFile) {
      script += start;
      if (!LaterOperandOffer(command).empty()) {
        script += " -n " + Word("not __fish_seen_subcommand_from " + first);
      }
      script += " " + FishAction(first) + "\n";
    }
    for (const Flag& flag : ShownFlags(command)) {
      script += fmt::format("{} -l {} -d {}", start, flag.name, Word(flag.help));
      script += flag.value.empty() ? "\n" : " -r " + FishAction(ValueOffer(flag)) + "\n";
    }
  }
  return script;
}

}  // namespace cofit
