// What a format gives: typed columns, a batch of rows at a time. Dropping rows, and all else that
// does not depend on the format, happens above this.
#ifndef COFIT_AGENT_TABLE_SOURCE_COLUMN_SOURCE_H_
#define COFIT_AGENT_TABLE_SOURCE_COLUMN_SOURCE_H_

#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/table/source/column_names.h"

namespace cofit {

// A column that is to be read, and as what.
struct ColumnSpec {
  enum class Type {
    kNumber,
    kCategory,  // A value is its label's place among `labels`.
    kKey,       // KeyOf() any cell. One of `labels` is never missing, even if it is "NA".
    kDate,      // Days from 1970.
    // These two are for finding levels. In the first, all but a missing cell is text. The second is
    // kNumber, but a number that has a value label is that label.
    kLabel,
    kLabelOrNumber,
    kText,  // No cell is a value, or missing.
  };

  std::string name;
  int place = 0;  // In the table.
  Type type = Type::kNumber;
  std::vector<std::string> labels;
  // What a key without labels is compared with. A cell that is one of these in another case is no
  // value, since nothing says whether it is meant.
  std::vector<std::string> sought = {};
};

// Each cell is a value, or is missing, or else is kept as text.
struct Column {
  static constexpr int kNoText = -1;

  std::vector<double> values;  // NaN unless the cell is a value.
  std::vector<std::string> texts;
  std::vector<int> text_of_row;  // A place in `texts`, or kNoText. Empty if there are no texts.

  // Null unless the cell is text.
  const std::string* Text(size_t row) const {
    return text_of_row.empty() || text_of_row[row] == kNoText ? nullptr : &texts[text_of_row[row]];
  }
  bool Missing(size_t row) const { return std::isnan(values[row]) && Text(row) == nullptr; }
};

struct Batch {
  std::vector<int64_t> lines;   // Where each row stands in the file.
  std::vector<Column> columns;  // One for each spec.
  absl::Status fault;           // If there is one, the rows are those before it.

  size_t rows() const { return lines.size(); }
};

// Takes batches from a source. Each thread has its own.
class BatchReader {
 public:
  virtual ~BatchReader() = default;

  // Takes the source's next rows, undecoded; false if it has none. One reader does so at a time.
  virtual absl::StatusOr<bool> Fetch() = 0;

  // Refills `batch` with those rows. Readers do this at the same time.
  virtual void Decode(Batch& batch) = 0;

  // The same, but it need fill only the columns in these slots. Decode() may follow.
  virtual void Preview(std::span<const int> /*slots*/, Batch& batch) { Decode(batch); }
};

class ColumnSource {
 public:
  virtual ~ColumnSource() = default;

  virtual const std::string& path() const = 0;
  virtual const ColumnNames& names() const = 0;

  // The source and the specs must outlive the reader.
  virtual std::unique_ptr<BatchReader> NewReader(std::span<const ColumnSpec> specs) = 0;

  // Why a cell is no value and how to mend it, if the format knows more than that it is none.
  virtual std::optional<std::string> Explain(const ColumnSpec& spec,
                                             const std::string& text) const = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SOURCE_COLUMN_SOURCE_H_
