// Splits delimited text into records and cells.
#ifndef COFIT_AGENT_TABLE_TEXT_RECORDS_H_
#define COFIT_AGENT_TABLE_TEXT_RECORDS_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/table/source/spelling.h"

namespace cofit {

inline constexpr size_t kMaxColumns = 100000;

struct Dialect {
  char delimiter = ',';  // If a space, any run of spaces is one delimiter.
};

// Lines end in LF, CRLF or CR. A quote is special only at the start of a cell.
class RecordSplitter {
 public:
  enum class Outcome { kRecord, kEnd, kOpenQuote, kTextAfterQuote, kTooWide };

  // `text` must outlive the splitter.
  RecordSplitter(std::string_view text, Dialect dialect, int64_t first_line = 1)
      : text_(text), delimiter_(dialect.delimiter), next_line_(first_line) {}

  // Moves to the next record that has anything in it.
  Outcome Next();

  // Moves to the next line whatever its quotes say, so that a malformed record can be passed over.
  void SkipLine();

  // Without quotes or padding; valid until the next call of Next.
  std::span<const std::string_view> cells() const { return cells_; }
  int64_t line() const { return line_; }  // Where the record starts.
  size_t start() const { return start_; }
  size_t position() const { return at_; }

 private:
  void SkipSpaces();
  Outcome SplitRecord();
  Outcome SplitQuotedCell();
  std::string_view Unescape(std::string_view cell);
  size_t CellEnd(size_t from) const;

  std::string_view text_;
  char delimiter_;
  size_t start_ = 0;
  size_t at_ = 0;
  int64_t line_ = 0;
  int64_t next_line_;
  std::vector<std::string_view> cells_;
  std::string unescaped_;
};

// The length of the records that are sure to be whole when more text follows `text`.
size_t WholeRecords(std::string_view text, Dialect dialect);

// The length of the first line, with its end.
size_t LineLength(std::string_view text);

int64_t CountLineEnds(std::string_view text);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_RECORDS_H_
