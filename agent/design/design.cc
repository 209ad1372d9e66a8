#include "agent/design/design.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"

namespace cofit {

TermLayout TermLayout::AllPlain(int terms) {
  TermLayout layout;
  for (int j = 0; j < terms; ++j) {
    layout.places.push_back({.column = j});
    layout.plain.push_back(j);
  }
  return layout;
}

GroupRows::GroupRows(const TermLayout& layout, const RowBlock& block, int group) {
  static constexpr BlockValues kOnes = [] {
    BlockValues ones;
    ones.fill(1);
    return ones;
  }();
  const size_t rows = block.rows;
  const int column = layout.multipliers[group];
  codes = std::span(block.codes).subspan(group * rows, rows);
  values = column == TermLayout::kNone ? View(kOnes).first(rows)
                                       : View(block.multipliers).subspan(column * rows, rows);
}

View TermValues(const TermLayout& layout, const RowBlock& block, int term, BlockValues& room) {
  const TermLayout::Place place = layout.places[term];
  if (place.group == TermLayout::kNone) return block.Plain(place.column);
  const GroupRows group(layout, block, place.group);
  for (int i = 0; i < block.rows; ++i) room[i] = group.codes[i] == term ? group.values[i] : 0;
  return View(room).first(block.rows);
}

double TermValue(const TermLayout& layout, const RowBlock& block, int term, int row) {
  const TermLayout::Place place = layout.places[term];
  if (place.group == TermLayout::kNone) return block.Plain(place.column)[row];
  const GroupRows group(layout, block, place.group);
  return group.codes[row] == term ? group.values[row] : 0;
}

View VariableValues(const Design& design, const RowBlock& block, int variable, BlockValues& room) {
  using Store = DesignVariable::Store;
  const DesignVariable& kept = design.variables[variable];
  const size_t rows = block.rows, first = kept.column * rows;
  if (kept.store == Store::kTerm) return block.Plain(kept.column);
  if (kept.store == Store::kResponse) return block.y;
  if (kept.store == Store::kNumbers) return View(block.numbers).subspan(first, rows);
  std::copy_n(block.labels.data() + first, rows, room.begin());
  return View(room).first(rows);
}

int64_t Design::dropped() const {
  int64_t count = 0;
  for (const auto& [reason, dropped_rows] : dropped_by_reason) count += dropped_rows;
  return count;
}

std::string TermKey(const std::string& term) {
  std::vector<std::string> parts = absl::StrSplit(absl::AsciiStrToLower(term), ':');
  std::ranges::sort(parts);
  return absl::StrJoin(parts, ":");
}

}  // namespace cofit
