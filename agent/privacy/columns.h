// A design's terms and then its variables, numbered as one run of columns.
#ifndef COFIT_AGENT_PRIVACY_COLUMNS_H_
#define COFIT_AGENT_PRIVACY_COLUMNS_H_

#include <string>

#include "agent/design/design.h"

namespace cofit {

inline int ColumnCount(const Design& design) {
  return design.layout.terms() + static_cast<int>(design.variables.size());
}

// The values may lie in `room`.
inline View ColumnValuesOf(const Design& design, const RowBlock& block, int j, BlockValues& room) {
  const int terms = design.layout.terms();
  return j < terms ? TermValues(design.layout, block, j, room)
                   : VariableValues(design, block, j - terms, room);
}

std::string ColumnName(const Design& design, int j);

// Of evenly spaced rows of column `j`: a centre that a few cannot move.
double RoughMedian(const Design& design, int j);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_COLUMNS_H_
