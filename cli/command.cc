#include "cli/command.h"

#include <algorithm>

#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

std::string Usage(const Command& command) {
  return fmt::format("usage: cofit {} {} [options]", command.name, command.operands);
}

absl::Status UnknownFlag(const Command& command, const std::string& word) {
  std::vector<std::string> known;
  for (const Flag& flag : command.flags) known.push_back("--" + flag.name);
  return BadInput("`cofit {0}` has no option {1}.{2} See `cofit {0} --help`.", command.name,
                  Quoted(word), DidYouMean(word, known));
}

}  // namespace

absl::StatusOr<Arguments> ParseArguments(const Command& command,
                                         std::span<const std::string> words) {
  Arguments arguments;
  bool only_operands = false;
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (only_operands || word.size() < 2 || word[0] != '-') {
      arguments.operands.push_back(word);
      continue;
    }
    if (word == "--help" || word == "-h") return Arguments{{}, {{"help", ""}}};
    only_operands = word == "--";
    if (only_operands) continue;

    const size_t equals = word.find('=');
    const std::string name = word.substr(0, equals);
    const auto flag = std::find_if(command.flags.begin(), command.flags.end(),
                                   [&](const Flag& known) { return "--" + known.name == name; });
    if (flag == command.flags.end()) return UnknownFlag(command, name);
    std::string& value = arguments.flags[flag->name];
    if (flag->value.empty()) {
      if (equals != std::string::npos) return BadInput("{} takes no value.", name);
      continue;
    }
    if (equals != std::string::npos) {
      value = word.substr(equals + 1);
    } else if (i + 1 < words.size() && !words[i + 1].starts_with("--")) {
      value = words[++i];
    }
    if (value.empty()) return BadInput("{0} needs a value: {0} {1}", name, flag->value);
  }
  const size_t count = arguments.operands.size();
  if (count < command.least_operands || count > command.most_operands) {
    return BadInput("too {} arguments.\n{}", count < command.least_operands ? "few" : "many",
                    Usage(command));
  }
  return arguments;
}

std::string Help(const Command& command) {
  std::string help = fmt::format("{}\n\n{}\n\n", Usage(command), command.summary);
  for (const Flag& flag : command.flags) {
    help += fmt::format("  --{:<18} {}\n", flag.name + " " + flag.value, flag.help);
  }
  return help;
}

}  // namespace cofit
