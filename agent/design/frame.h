// The columns that a model uses, as numbers, for one block of rows.
#ifndef COFIT_AGENT_DESIGN_FRAME_H_
#define COFIT_AGENT_DESIGN_FRAME_H_

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/table/text/cell.h"
#include "agent/table/text/sum_watch.h"
#include "agent/table/text/table.h"

namespace cofit {

// Knows nothing of responses, weights or dropping: its user decides which rows to keep.
class Frame {
 public:
  // All three must outlive the frame.
  Frame(const Table& table, const TableSettings& settings, const Levels& levels)
      : table_(table), settings_(settings), levels_(levels) {}

  // Has the column `name` read from each row, and returns its slot.
  absl::StatusOr<int> Bind(const std::string& name);

  // Reads a row into the next free place, where it stays only if Keep follows. Returns the name of
  // the first column whose value is missing, or null.
  absl::StatusOr<const std::string*> Stage(std::span<const std::string_view> cells, int64_t line);
  double Staged(int slot) const { return inputs_[slot].values[rows_]; }  // NaN if missing.
  void Keep() { ++rows_; }
  void Clear() { rows_ = 0; }

  // As CellReader::ReadColumn, for the column in `slot`.
  bool ReadColumn(int slot, const Grid& grid, size_t first, std::span<double> values) const {
    return inputs_[slot].reader.ReadColumn(grid, inputs_[slot].column, first, values);
  }

  // Takes note of rows that were read elsewhere, as if they had been staged.
  void Follow(std::span<const SumWatch> sums, int64_t last_line);

  // Once all rows are staged: fails if the last one adds up the others.
  absl::Status CheckLastRow() const;

  int slots() const { return static_cast<int>(inputs_.size()); }
  const std::string& name(int slot) const { return inputs_[slot].name; }
  int rows() const { return rows_; }  // Clear the frame when this reaches kBlockRows.
  std::vector<double> Values(int slot) const;

  absl::Status CellError(int slot, std::span<const std::string_view> cells, int64_t line,
                         std::string_view problem) const;

 private:
  struct Input {
    std::string name;
    int column;
    CellReader reader;
    SumWatch watch;
    std::vector<double> values = std::vector<double>(kBlockRows);
  };

  std::string WhyInvalid(const std::string& name, std::string_view cell) const;

  const Table& table_;
  const TableSettings& settings_;
  const Levels& levels_;
  std::vector<Input> inputs_;
  std::map<std::string, int> slots_;
  int rows_ = 0;
  int64_t last_line_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_FRAME_H_
