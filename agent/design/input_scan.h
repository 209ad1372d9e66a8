// A scan of a table for the sake of a formula's variables.
#ifndef COFIT_AGENT_DESIGN_INPUT_SCAN_H_
#define COFIT_AGENT_DESIGN_INPUT_SCAN_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/variable.h"
#include "agent/table/scan.h"

namespace cofit {

// Rows that were read from a table, as a formula's variables take them.
struct InputBlock {
  std::string path;
  std::vector<int64_t> lines;  // Of each row.
  ColumnValues values;

  int rows() const { return static_cast<int>(lines.size()); }
  void Clear();
};

// Without its place.
ColumnSpec SpecOf(const Input& input, const Levels& levels);

bool HasSiteColumn(const ColumnSource& source);

class InputScan {
 public:
  // The source and the levels must outlive it. Unless `member` is empty, it is the column `site` of
  // a table that has none.
  InputScan(ColumnSource& source, RowRules rules, const Levels& levels, std::string member);
  InputScan(const InputScan&) = delete;

  // Reads the variable's columns. A row is not usable where its value is missing.
  absl::Status Select(const Variable& variable);
  // Rows are outside the subset unless the condition holds.
  absl::Status SelectSubset(const Variable& condition);
  // A value of the variable outside `ends` is a fault of the table.
  absl::Status SelectRange(const Variable& variable, std::array<double, 2> ends);
  // Gives the slot, or -1 for the member's name.
  absl::StatusOr<int> SelectInput(const Input& input, ColumnNeed need);
  // Of a variable that is selected.
  void DropZeros(const Variable& variable, std::string reason);

  TableScan& table() { return scan_; }
  const TableScan& table() const { return scan_; }
  // Those of the table that are selected, each once.
  const std::vector<std::string>& columns() const { return columns_; }
  bool uses_member() const { return !constants_.empty(); }

  // Whether the cell of a selected input is text where a value belongs.
  bool IsStray(const Batch& batch, const Input& input, size_t row) const {
    const auto slot = slots_.find(input.Id());
    return slot != slots_.end() && batch.columns[slot->second].Text(row) != nullptr;
  }

  // Adds the rows `from` up to `to` of one of the scan's batches.
  void Append(const Batch& batch, size_t from, size_t to, InputBlock& block) const;

 private:
  RowTest Test(const Variable& variable, std::function<bool(double)> passes) const;

  TableScan scan_;
  const Levels& levels_;
  std::string member_;
  std::vector<std::string> columns_;
  std::map<std::string, int> slots_;         // By the input's id.
  std::map<std::string, double> constants_;  // Likewise.
};

// A fault, with its line, if `value` is not finite. It is that of `variable` in one row.
absl::Status CheckFinite(const Variable& variable, double value, const InputBlock& block, int row);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_INPUT_SCAN_H_
