// Expands a formula's tree into the model's terms, by the rules of R's terms.formula.
#ifndef COFIT_AGENT_FORMULA_TERMS_H_
#define COFIT_AGENT_FORMULA_TERMS_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/syntax.h"

namespace cofit {

inline constexpr size_t kMaxTerms = 10000;

// A response for a design that is only to hold the rows and their terms.
inline constexpr char kNoResponse[] = "I(1)";

// The variables that a term multiplies, as ascending places in ModelTerms::variables.
using Term = std::vector<int>;

struct ModelTerms {
  Located source;
  FormulaNode response;
  std::vector<FormulaNode> variables;  // Names and calls, by first appearance. Each is in a term.
  std::vector<Term> terms;             // By degree, then in the formula's order.
  std::vector<FormulaNode> offsets;    // The calls of offset().
  // The calls of strata(). One that interacts with a predictor is among the variables too.
  std::vector<FormulaNode> strata;
  std::vector<std::string> removed;  // Columns named only in what "-" took out.
  bool intercept = true;
  bool has_dot = false;
};

// "." stands for each of `columns` that has a name and is not in the response or in strata().
absl::StatusOr<ModelTerms> ExpandTerms(const Formula& formula,
                                       std::span<const std::string> columns);

// The columns that the response, the terms, the offsets and the strata read, each once.
std::vector<std::string> UsedColumns(const ModelTerms& model);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_TERMS_H_
