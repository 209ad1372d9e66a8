// What a table's first rows show about its cells. It is settled once, so that any later chunk can
// be read with no knowledge of the others.
#ifndef COFIT_AGENT_TABLE_TEXT_SURVEY_H_
#define COFIT_AGENT_TABLE_TEXT_SURVEY_H_

#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/table/text/cell.h"
#include "agent/table/text/layout.h"

namespace cofit {

class Survey {
 public:
  Survey() = default;
  Survey(std::string_view first_rows, const Layout& layout, const TableSettings& settings);

  const ColumnStyle& style(int column) const { return styles_[column]; }

  // The column of the label, if the row starts with one like "Total" that is no usual value there.
  std::optional<size_t> TotalsLabel(std::span<const std::string_view> cells) const;

 private:
  std::vector<ColumnStyle> styles_;
  std::vector<bool> repeats_;                         // Of each column: it holds no row labels.
  std::set<std::pair<int, std::string>> categories_;  // Labels like "Total" that are data.
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_SURVEY_H_
