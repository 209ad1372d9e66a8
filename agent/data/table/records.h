// Splits delimited text into records and cells, and finds the delimiter.
#ifndef COFIT_AGENT_DATA_TABLE_RECORDS_H_
#define COFIT_AGENT_DATA_TABLE_RECORDS_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cofit {

struct Dialect {
  char delimiter = ',';
};

// The dialect that best fits `head`, the start of a table.
Dialect DetectDialect(std::string_view head);

// Lines end in LF, CRLF or CR. A quote is special only at the start of a cell.
class RecordSplitter {
 public:
  enum class Outcome { kRecord, kEnd, kOpenQuote, kTextAfterQuote };

  // `text` must outlive the splitter.
  RecordSplitter(std::string_view text, Dialect dialect, int64_t first_line = 1)
      : text_(text), delimiter_(dialect.delimiter), next_line_(first_line) {}

  // Moves to the next record that has anything in it.
  Outcome Next();

  // Without quotes or padding; valid until the next call of Next.
  std::span<const std::string_view> cells() const { return cells_; }
  int64_t line() const { return line_; }  // Where the record starts.
  int64_t next_line() const { return next_line_; }
  size_t position() const { return at_; }

 private:
  Outcome SplitRecord();
  Outcome SplitQuotedCell();
  std::string_view Unescape(std::string_view cell);
  size_t CellEnd(size_t from) const;

  std::string_view text_;
  char delimiter_;
  size_t at_ = 0;
  int64_t line_ = 0;
  int64_t next_line_;
  std::vector<std::string_view> cells_;
  std::string unescaped_;
};

// The length of the records that are sure to be whole when more text follows `text`.
size_t WholeRecords(std::string_view text, Dialect dialect);

int64_t CountLineEnds(std::string_view text);

}  // namespace cofit

#endif  // COFIT_AGENT_DATA_TABLE_RECORDS_H_
