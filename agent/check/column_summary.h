#ifndef COFIT_AGENT_CHECK_COLUMN_SUMMARY_H_
#define COFIT_AGENT_CHECK_COLUMN_SUMMARY_H_

#include <span>
#include <string>
#include <vector>

#include "common/site.h"

namespace cofit {

struct ColumnSummary {
  std::vector<std::string> lines;
  std::vector<std::string> mixed;  // The columns that have both numbers and other text.
};

// A line for each of a table's columns: the range and the mean of its numbers, or how many labels
// it has, and its missing values. It reads the table once more, and gives nothing if it cannot.
ColumnSummary SummariseColumns(const TableSettings& table, std::span<const std::string> columns);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_COLUMN_SUMMARY_H_
