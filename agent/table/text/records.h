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
  char delimiter = ',';   // If a space, any run of spaces is one delimiter.
  bool one_line = false;  // A quote that does not close on its line is part of the text.
};

// Lines end in LF, CRLF or CR. A quote is special only at the start of a cell. Inside, it is
// doubled, or else has a backslash before it. If text follows the closing quote on a line, the cell
// is taken as it is written.
class RecordSplitter {
 public:
  enum class Outcome { kRecord, kEnd, kOpenQuote, kTextAfterQuote, kTooWide };

  // `text` must outlive the splitter.
  RecordSplitter(std::string_view text, Dialect dialect, int64_t first_line = 1)
      : text_(text),
        delimiter_(dialect.delimiter),
        one_line_(dialect.one_line),
        next_line_(first_line) {}

  // Moves to the next record that has anything in it.
  Outcome Next();

  // Moves to the next line whatever its quotes say, so that a malformed record can be passed over.
  void SkipLine();

  // Without quotes or padding; valid until the next call of Next.
  std::span<const std::string_view> cells() const { return cells_; }
  int64_t line() const { return line_; }  // Where the record starts.
  bool spans_lines() const { return spans_lines_; }
  size_t start() const { return start_; }
  size_t position() const { return at_; }

 private:
  void SkipSpaces();
  Outcome SplitRecord();
  Outcome SplitQuotedCell();
  size_t Closing(size_t from, size_t end, char escape) const;
  bool EndsCell(size_t close) const;
  std::string_view Unescape(std::string_view cell, char escape);
  size_t CellEnd(size_t from) const;

  std::string_view text_;
  char delimiter_;
  bool one_line_;
  bool spans_lines_ = false;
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
