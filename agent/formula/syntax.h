// R's formula notation as a tree. What the operators mean is left to terms.h.
#ifndef COFIT_AGENT_FORMULA_SYNTAX_H_
#define COFIT_AGENT_FORMULA_SYNTAX_H_

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "common/text.h"

namespace cofit {

struct FormulaNode {
  // A kChain is a run of operators of one precedence, applied from the left. Keeping it flat makes
  // the tree as deep as the formula's nesting, not as its length. A kDerived is the name of a
  // derived column, with its expression as the operand.
  enum class Kind { kName, kNumber, kTruth, kLabel, kDot, kCall, kGroup, kUnary, kChain, kDerived };

  Kind kind = Kind::kName;
  std::string text;  // The name or label (without quotes), constant, function or unary operator.
  size_t position = 0;
  std::vector<FormulaNode> operands;
  std::vector<std::string> operators;     // Of a chain: one between each two operands.
  std::string argument;                   // If the node is a named argument of a call.
  std::shared_ptr<const Located> origin;  // What `position` is in, unless that is the formula.

  bool Calls(std::string_view function) const { return kind == Kind::kCall && text == function; }
};

struct Formula {
  Located source;
  FormulaNode response;
  FormulaNode predictors;
};

absl::StatusOr<Formula> ParseFormula(const Located& source);

// A subset, or what a column is derived by.
absl::StatusOr<FormulaNode> ParseExpression(const Located& source);

// A fault at a node of the formula `source`, or of an expression.
absl::Status FormulaError(const Located& source, const FormulaNode& node, std::string_view problem);

// What `node` stands for, inside any brackets and derived columns' names.
const FormulaNode& Bare(const FormulaNode& node);

// `name` as a formula spells it: in backticks, unless it is a syntactic name.
std::string FormulaName(std::string_view name);

// `node` with R's spacing, however it was typed. Parsing the text gives the same tree again.
std::string Spell(const FormulaNode& node);

// Adds the names of the table's columns under `node`, from left to right.
void CollectNames(const FormulaNode& node, std::vector<std::string>& names);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_SYNTAX_H_
