// The syntax of one constraint:
//   chain   = sum (relation sum)+
//   sum     = product (("+" | "-") product)*
//   product = signed (("*" | "/") signed)*
//   signed  = ("+" | "-")* (number | term | "(" sum ")" | ("norm" | "abs") "(" sum ("," sum)* ")")
#ifndef COFIT_AGENT_SETS_EXPRESSION_H_
#define COFIT_AGENT_SETS_EXPRESSION_H_

#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/linalg/linalg.h"
#include "agent/sets/term_matcher.h"

namespace cofit {

// slope'x + constant + weight * |arguments|, where the arguments have no arguments of their own.
struct Expression {
  Vector slope;
  double constant = 0;
  double weight = 0;
  std::vector<Expression> arguments;

  bool HasSlope() const;
  bool IsConstant() const { return arguments.empty() && !HasSlope(); }
};

enum class Relation { kAtMost, kAtLeast, kEqual };

// relations[i] stands between sides[i] and sides[i + 1]. Only a whole side can be infinite.
struct Chain {
  std::vector<Expression> sides;
  std::vector<Relation> relations;
};

// Errors here and below give the cause alone; the caller adds the place.
absl::StatusOr<Chain> ParseChain(std::string_view text, const TermMatcher& terms);

// left + sign * right
absl::StatusOr<Expression> Combine(Expression left, double sign, Expression right);

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_EXPRESSION_H_
