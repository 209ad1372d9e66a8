// Codes a model's terms as the columns of a design, and reads such columns back from their names.
#ifndef COFIT_AGENT_FORMULA_CODING_H_
#define COFIT_AGENT_FORMULA_CODING_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/terms.h"
#include "agent/formula/variable.h"
#include "common/study.h"

namespace cofit {

// A column of the design is the product of its parts; the intercept has none.
struct CodedColumn {
  struct Part {
    int variable = 0;          // A place in Predictors::variables.
    std::optional<int> level;  // If set, the part is this level's indicator.
  };
  std::string name;
  std::vector<Part> parts;
  std::string term;  // The formula's term that it is a column of.
};

// The right side of a formula.
struct Predictors {
  std::vector<Variable> variables;
  std::vector<CodedColumn> columns;
  std::vector<Variable> offsets;

  std::vector<std::string> Names() const;
};

// Treatment contrasts, by the rules of R's model.matrix. Strata alone make no column.
absl::StatusOr<Predictors> CodeTerms(const ModelTerms& model, const Scope& scope);

// The predictors whose columns CodeTerms gave these `names`. Only the offsets come from `model`, so
// its "." need not have been expanded.
absl::StatusOr<Predictors> DecodeTerms(std::span<const std::string> names, const ModelTerms& model,
                                       const Scope& scope);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_CODING_H_
