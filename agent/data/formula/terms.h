// Expands a formula's tree into the model's terms, and codes these as design columns.
#ifndef COFIT_AGENT_DATA_FORMULA_TERMS_H_
#define COFIT_AGENT_DATA_FORMULA_TERMS_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/data/formula/syntax.h"
#include "common/study.h"

namespace cofit {

struct ModelTerms {
  std::string response;
  std::vector<std::string> terms;    // Each once, in the formula's order.
  std::vector<std::string> removed;  // Taken out with "-".
  bool intercept = true;
  bool has_dot = false;
};

// "." stands for each of `columns` that has a name and is not the response.
absl::StatusOr<ModelTerms> ExpandTerms(const Formula& formula,
                                       std::span<const std::string> columns);

// A column of the design is the product of its parts; the intercept has none.
struct CodedColumn {
  struct Part {
    std::string variable;
    std::optional<int> level;  // If set, the part is this level's indicator.
  };
  std::string name;
  std::vector<Part> parts;
};

// Treatment contrasts. As in R, with no intercept the first factor keeps its reference level.
std::vector<CodedColumn> CodeTerms(const ModelTerms& model, const Levels& levels);

}  // namespace cofit

#endif  // COFIT_AGENT_DATA_FORMULA_TERMS_H_
