// A design's terms, response and offset, numbered as one run of columns.
#ifndef COFIT_AGENT_PRIVACY_COLUMNS_H_
#define COFIT_AGENT_PRIVACY_COLUMNS_H_

#include <string>

#include "agent/design/design.h"

namespace cofit {

inline int ColumnCount(const Design& design) {
  return design.layout.terms() + (design.blocks[0].offset.empty() ? 1 : 2);
}

// The values may lie in `room`.
inline View ColumnValuesOf(const Design& design, const RowBlock& block, int j, BlockValues& room) {
  if (j < design.layout.terms()) return TermValues(design.layout, block, j, room);
  return j == design.layout.terms() ? block.y : block.offset;
}

inline std::string ColumnName(const Design& design, int j) {
  if (j < design.terms.size()) return "the term " + design.terms[j];
  return j == design.terms.size() ? "the response " + design.response : "the offset";
}

// Of evenly spaced rows of column `j`: a centre that a few cannot move.
double RoughMedian(const Design& design, int j);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_COLUMNS_H_
