// Derived columns. A name is replaced by its expression, so that everything which judges a formula
// sees the table's own columns and all that is done to them.
#ifndef COFIT_AGENT_FORMULA_DERIVE_H_
#define COFIT_AGENT_FORMULA_DERIVE_H_

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "agent/formula/syntax.h"

namespace cofit {

class DerivedColumns {
 public:
  // What a column's own name means in its expression.
  enum class OwnName { kCycle, kTablesColumn };

  // Fails if an expression does not parse, or is in a cycle.
  static absl::StatusOr<DerivedColumns> Parse(const std::map<std::string, Located>& sources,
                                              OwnName own_name = OwnName::kCycle);

  bool Has(const std::string& name) const { return expressions_.contains(name); }

  // Gives each derived column under `node` its expression.
  absl::Status Substitute(const Located& source, FormulaNode& node) const;

 private:
  std::map<std::string, FormulaNode> expressions_;  // As they were written.
  OwnName own_name_ = OwnName::kCycle;
};

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_DERIVE_H_
