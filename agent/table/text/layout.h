// Works out from the head of a table how all of it is to be read.
#ifndef COFIT_AGENT_TABLE_TEXT_LAYOUT_H_
#define COFIT_AGENT_TABLE_TEXT_LAYOUT_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/table/text/records.h"
#include "common/site.h"

namespace cofit {

// The header is looked for among this many records.
inline constexpr size_t kSampleRecords = 200;

struct Layout {
  Dialect dialect;
  std::vector<std::string> columns;  // A column of row names has the empty name.
  size_t width = 0;                  // A row may have unnamed cells up to this many in all.
  bool trailing_delimiters = false;  // It may also end in any number of empty cells.
  size_t rows_start = 0;             // Where in the head the rows start.
};

// The names by which the header is known.
std::span<const std::string> HeaderClues(const TableSettings& settings,
                                         std::span<const std::string> expected);

// `head` ends at the end of a line. `expected` are names that the header is likely to have.
absl::StatusOr<Layout> FindLayout(std::string_view head, const TableSettings& settings,
                                  std::span<const std::string> expected);

absl::Status MalformedRecord(const std::string& path, int64_t line,
                             RecordSplitter::Outcome outcome);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_LAYOUT_H_
