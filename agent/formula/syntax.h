// R's formula notation as a tree. What the operators mean is left to terms.h.
#ifndef COFIT_AGENT_FORMULA_SYNTAX_H_
#define COFIT_AGENT_FORMULA_SYNTAX_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "common/text.h"

namespace cofit {

struct FormulaNode {
  // A kChain is a run of operators of one precedence, applied from the left. Keeping it flat makes
  // the tree as deep as the formula's nesting, not as its length.
  enum class Kind { kName, kNumber, kTruth, kLabel, kDot, kCall, kGroup, kUnary, kChain };

  Kind kind = Kind::kName;
  std::string text;  // The name or label (without quotes), constant, function or unary operator.
  size_t position = 0;
  std::vector<FormulaNode> operands;
  std::vector<std::string> operators;  // Of a chain: one between each two operands.
};

struct Formula {
  Located source;
  FormulaNode response;
  FormulaNode predictors;
};

absl::StatusOr<Formula> ParseFormula(const Located& source);

// A fault at a byte position of the formula.
absl::Status FormulaError(const Located& source, size_t position, std::string_view problem);

// `name` as a formula spells it: in backticks, unless it is a syntactic name.
std::string FormulaName(std::string_view name);

// `node` with R's spacing, however it was typed. Parsing the text gives the same tree again.
std::string Spell(const FormulaNode& node);

// Adds the column names under `node`, from left to right.
void CollectNames(const FormulaNode& node, std::vector<std::string>& names);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_SYNTAX_H_
