// Finds all cells of a regular piece of text at once, so that it can be read column by column.
#ifndef COFIT_AGENT_TABLE_TEXT_GRID_H_
#define COFIT_AGENT_TABLE_TEXT_GRID_H_

#include <cstdint>
#include <string_view>
#include <vector>

#include "agent/table/text/records.h"

namespace cofit {

// Text is regular if every line ends in LF or CRLF and has the same number of cells, and quotes
// only enclose whole cells that would not need them. Each line is then a record.
class Grid {
 public:
  // The cells of one column as they are written, with any quotes and padding.
  class Column {
   public:
    std::string_view operator[](size_t row) const {
      const uint32_t* starts = starts_ + row * width_;
      return {text_ + starts[0], starts[1] - starts[0] - gap_};
    }

   private:
    friend class Grid;
    const char* text_;
    const uint32_t* starts_;
    size_t width_;
    uint32_t gap_;  // From a cell's end to the next one's start.
  };

  // False if `text` is not regular; RecordSplitter reads any text. `text` must outlive its use.
  bool Split(std::string_view text, Dialect dialect);

  size_t rows() const { return rows_; }
  size_t width() const { return width_; }
  std::string_view text() const { return text_; }

  Column Written(size_t column) const {
    Column cells;
    cells.text_ = text_.data();
    cells.starts_ = starts_.data() + column;
    cells.width_ = width_;
    cells.gap_ = crlf_ && column + 1 == width_ ? 2 : 1;
    return cells;
  }

  // Without quotes or padding, as RecordSplitter gives it.
  static std::string_view Bare(std::string_view written) {
    return Trim(written.starts_with('"') ? written.substr(1, written.size() - 2) : written);
  }
  std::string_view Cell(size_t row, size_t column) const { return Bare(Written(column)[row]); }

 private:
  size_t FindStarts(char delimiter);
  bool QuotesEncloseCells() const;

  std::string_view text_;
  std::vector<uint32_t> starts_;  // Of each cell, row after row, and then the end of the text.
  size_t rows_ = 0;
  size_t width_ = 0;
  bool crlf_ = false;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_GRID_H_
