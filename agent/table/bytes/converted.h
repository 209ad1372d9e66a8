// Turns a format whose library pushes cells into a stream of comma-separated text.
#ifndef COFIT_AGENT_TABLE_BYTES_CONVERTED_H_
#define COFIT_AGENT_TABLE_BYTES_CONVERTED_H_

#include <functional>
#include <string>
#include <string_view>

#include "agent/table/bytes/stream.h"

namespace cofit {

// One line for each row, so that a line's number is the row's. No row is shorter than an earlier
// one.
class RowWriter {
 public:
  // With `decimal_comma`, the text "1.234" is a thousand and more, so no number is written so.
  RowWriter(std::function<absl::Status(std::string)> hand_over, bool decimal_comma)
      : hand_over_(std::move(hand_over)), decimal_comma_(decimal_comma) {}

  void Text(std::string_view text);
  void Number(double value);
  void Date(double days_from_1970);
  void Labelled(std::string_view code, std::string_view label);
  void Blank() { Begin(); }
  // In this row so far.
  size_t cells() const { return cells_; }

  // Each fails if no more is wanted.
  absl::Status EndRow();
  absl::Status Flush();

 private:
  void Begin();
  void AddQuoted(std::string_view text);

  std::function<absl::Status(std::string)> hand_over_;
  bool decimal_comma_;
  std::string text_;
  size_t cells_ = 0, width_ = 0;
};

// `write` runs on a thread of its own, a little ahead of the reader. The text may be no larger than
// the file at settings.path may unpack to.
OwnedStream Converted(const TableSettings& settings, std::function<absl::Status(RowWriter&)> write);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_BYTES_CONVERTED_H_
