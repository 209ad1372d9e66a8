// Counts the rows that pass the gates inside computed terms. A gate is a comparison, or any part of
// a term that takes just two values, as in I((id == 7) * income + (age > 8) * school). The term's
// own values do not show that one row passes a gate, yet its products with other terms can give
// away what passes.
#ifndef COFIT_AGENT_DESIGN_GATES_H_
#define COFIT_AGENT_DESIGN_GATES_H_

#include <vector>

#include "agent/design/cells.h"

namespace cofit {

// It counts the gates of each summand, alone and crossed, and the formula's comparisons in pairs. A
// summand counts only if it lets through a column with more than two values, so the indicators that
// a score adds up do not.
class GateCounter {
 public:
  GateCounter() = default;
  GateCounter(const Predictors& predictors, const Variable& response);

  // Blocks may come in any order.
  void Add(const ColumnValues& columns, int rows);

  std::vector<CellCount> Counts() const { return cells_.Counts(); }

 private:
  using Cross = CellCounter::Cross;

  int PlaceOf(const Variable& part);
  // For each summand of each variable: its parts, and the term's other variables.
  void ListSummands(const std::vector<const Variable*>& term, std::vector<Cross>& summands);

  std::vector<Variable> parts_;
  CellCounter cells_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_GATES_H_
