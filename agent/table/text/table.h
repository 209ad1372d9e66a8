// A table as its column names and a stream of chunks.
#ifndef COFIT_AGENT_TABLE_TEXT_TABLE_H_
#define COFIT_AGENT_TABLE_TEXT_TABLE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "agent/table/source/column_names.h"
#include "agent/table/text/decoder.h"
#include "agent/table/text/grid.h"
#include "agent/table/text/layout.h"
#include "agent/table/text/survey.h"
#include "agent/table/text/text_source.h"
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

  // `expected` are the names that the caller will look for, if it knows them. They tell the header
  // from a title, and a column that differs from one of them only in case takes its spelling.
  static absl::StatusOr<Table> Open(OwnedStream bytes, const TableSettings& settings,
                                    std::span<const std::string> expected = {});

  const std::string& path() const { return path_; }
  const ColumnNames& names() const { return names_; }
  const std::vector<std::string>& columns() const { return names_.all(); }
  const ColumnRules& rules(int column) const { return rules_[column]; }

  // Refills `chunk`, reusing its memory. False once the table has ended.
  absl::StatusOr<bool> Read(Chunk& chunk);

  // Visits each row, which has one cell a column. Threads may each do so for their own chunk.
  absl::Status ForEachRow(const Chunk& chunk, RowVisitor visit) const;

  // True if the chunk is regular and ForEachRow would visit each of its lines, without a fault. The
  // first cells of the grid's rows are then the ones that it would give.
  bool Split(const Chunk& chunk, Grid& grid) const;

 private:
  Table(OwnedStream bytes, const TableSettings& settings)
      : path_(settings.path),
        source_(std::move(bytes), path_, settings.encoding),
        settings_(settings) {}

  absl::Status ReadHead(std::span<const std::string> expected);
  absl::Status SetRules(std::string_view first_rows);
  absl::Status CheckEnd(const Chunk& chunk) const;
  bool Fits(std::span<const std::string_view> cells) const;
  absl::Status TooLong() const;

  std::string path_;
  TextSource source_;
  TableSettings settings_;
  Layout layout_;
  Survey survey_;
  std::vector<ColumnRules> rules_;
  ColumnNames names_;
  std::string pending_;  // Read from the source, but in no chunk yet.
  int64_t line_ = 1;     // Where pending_ starts.
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_TABLE_H_
