#include "agent/formula/arguments.h"

#include <algorithm>
#include <string>

#include "common/error.h"

namespace cofit {

absl::StatusOr<CallArguments> MatchArguments(const Located& source, const FormulaNode& call,
                                             std::initializer_list<std::string_view> parameters,
                                             size_t required) {
  const std::vector<std::string> names(parameters.begin(), parameters.end());
  CallArguments matched(names.size());
  const auto fail = [&](const std::string& problem) {
    return FormulaError(source, call, fmt::format("{}() {}", call.text, problem));
  };
  for (const FormulaNode& operand : call.operands) {
    if (operand.argument.empty()) continue;
    const auto starts = [&](const std::string& name) { return name.starts_with(operand.argument); };
    auto found = std::ranges::find(names, operand.argument);
    if (found == names.end() && std::ranges::count_if(names, starts) == 1)
      found = std::ranges::find_if(names, starts);
    if (found == names.end()) {
      return fail(fmt::format("takes no argument {}.{} It takes {}. Write == to compare",
                              Quoted(operand.argument), DidYouMean(operand.argument, names),
                              ListOf(names)));
    }
    const FormulaNode*& place = matched[found - names.begin()];
    if (place != nullptr) return fail(fmt::format("has {} twice. Remove one", Quoted(*found)));
    place = &operand;
  }
  for (const FormulaNode& operand : call.operands) {
    if (!operand.argument.empty()) continue;
    const auto vacant = std::ranges::find(matched, nullptr);
    if (vacant == matched.end()) {
      return fail(
          fmt::format("takes {}. Remove the others",
                      names.size() == 1 ? "one argument" : "the arguments " + ListOf(names)));
    }
    *vacant = &operand;
  }
  for (size_t k = 0; k < required; ++k) {
    if (matched[k] == nullptr)
      return fail(fmt::format("needs the argument {}. Add it", Quoted(names[k])));
  }
  return matched;
}

}  // namespace cofit
