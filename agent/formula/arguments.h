// Matches the arguments of a call with a function's parameters, as R does.
#ifndef COFIT_AGENT_FORMULA_ARGUMENTS_H_
#define COFIT_AGENT_FORMULA_ARGUMENTS_H_

#include <initializer_list>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/syntax.h"

namespace cofit {

// One for each parameter; null where the call gives none.
using CallArguments = std::vector<const FormulaNode*>;

// By name, by the start of just one name, and then by position. The first `required` parameters
// must be given.
absl::StatusOr<CallArguments> MatchArguments(const Located& source, const FormulaNode& call,
                                             std::initializer_list<std::string_view> parameters,
                                             size_t required = 1);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_ARGUMENTS_H_
