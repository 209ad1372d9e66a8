// A table as its column names and a stream of chunks.
#ifndef COFIT_AGENT_DATA_TABLE_TABLE_H_
#define COFIT_AGENT_DATA_TABLE_TABLE_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "agent/data/table/records.h"
#include "agent/data/table/text_source.h"
#include "common/site.h"

namespace cofit {

// Whole records, which can be split with no knowledge of any other chunk.
struct Chunk {
  std::string text;
  int64_t first_line = 1;
};

class Table {
 public:
  using RowVisitor =
      absl::FunctionRef<absl::Status(std::span<const std::string_view> cells, int64_t line)>;

  static absl::StatusOr<Table> Open(const TableSettings& settings);

  const std::string& path() const { return path_; }
  const std::vector<std::string>& columns() const { return columns_; }  // After `rename`.

  // The place of the one column called `name`.
  absl::StatusOr<int> Find(const std::string& name) const;

  // Refills `chunk`, reusing its memory. False once the table has ended.
  absl::StatusOr<bool> Read(Chunk& chunk);

  // Visits each row, which has one cell a column. Threads may each do so for their own chunk.
  absl::Status ForEachRow(const Chunk& chunk, RowVisitor visit) const;

 private:
  Table(std::string path, TextSource source) : path_(std::move(path)), source_(std::move(source)) {}

  absl::Status ReadHeader();
  absl::Status Rename(const TableSettings& settings);
  absl::Status Malformed(RecordSplitter::Outcome outcome, int64_t line) const;

  std::string path_;
  TextSource source_;
  Dialect dialect_;
  std::vector<std::string> columns_;
  std::string pending_;  // Read from the source, but in no chunk yet.
  int64_t line_ = 1;     // Where pending_ starts.
};

}  // namespace cofit

#endif  // COFIT_AGENT_DATA_TABLE_TABLE_H_
