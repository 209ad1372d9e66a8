// A design's terms, response and offset, numbered as one run of columns.
#ifndef COFIT_AGENT_PRIVACY_COLUMNS_H_
#define COFIT_AGENT_PRIVACY_COLUMNS_H_

#include <span>
#include <string>

#include "agent/design/design.h"

namespace cofit {

inline int ColumnCount(const Design& design) {
  return static_cast<int>(design.terms.size()) + (design.blocks[0].offset.empty() ? 1 : 2);
}

inline std::span<const double> ColumnOf(const Design& design, const RowBlock& block, int j) {
  if (j < design.terms.size()) return block.Column(j);
  return j == design.terms.size() ? block.y : block.offset;
}

inline std::string ColumnName(const Design& design, int j) {
  if (j < design.terms.size()) return "the term " + design.terms[j];
  return j == design.terms.size() ? "the response " + design.response : "the offset";
}

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_COLUMNS_H_
