// The one loop over a table's rows, which a fit, a check, a prediction and the search for levels
// all use.
#ifndef COFIT_AGENT_TABLE_SCAN_H_
#define COFIT_AGENT_TABLE_SCAN_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/table/row_sketch.h"
#include "agent/table/source/column_source.h"
#include "agent/table/sum_watch.h"

namespace cofit {

// What a scan does with the rows that a model cannot use.
struct RowRules {
  bool refuse_bad_cells = false;  // A stray text is the batch's fault.
  bool drop_incomplete = false;   // Rows that are not usable are left out.
};

// Tells which of a batch's rows may stay; nothing if all may. Several threads call it at once.
using RowTest = std::function<std::vector<bool>(const Batch&)>;

// How the reason starts that a row is dropped for a missing value.
inline constexpr char kMissingReason[] = "missing ";

inline constexpr char kOutsideTheSubset[] = "outside the subset";
inline constexpr char kIncompleteForAModel[] = "incomplete for a model of the study";

// What it means to a row that a column's cell is no value.
struct ColumnNeed {
  bool required = true;     // The row is not usable if it is missing.
  bool everywhere = false;  // A stray text is a fault even outside the subset.
};

class TableScan {
 public:
  // The source must outlive the scan.
  TableScan(ColumnSource& source, RowRules rules) : source_(source), rules_(rules) {}

  // Each adds a column to the batches, unless it is there, and gives its slot in them. They must
  // come before the first Next().
  absl::StatusOr<int> Select(ColumnSpec spec, ColumnNeed need = {});  // It finds the place.
  int SelectText(int place);
  int SelectAsIs(ColumnSpec spec);  // Even if it is there, and with no need of a value.
  // A row outside a subset is not usable, and is not looked at further.
  void AddSubset(RowTest inside) { subsets_.push_back(std::move(inside)); }
  // A row that has all its required values is still not usable if it fails this.
  void AddFilter(std::string reason, RowTest passes) {
    filters_.emplace_back(std::move(reason), std::move(passes));
  }
  // A row that fails the test is the table's fault, whether it is used or not.
  void AddCheck(RowTest passes, std::function<absl::Status(const Batch&, size_t row)> fault) {
    checks_.emplace_back(std::move(passes), std::move(fault));
  }

  // Has the scan keep a sketch of its rows, for which it reads every column.
  void Sketch();

  // From now on, the columns in `slots` are decoded first. Unless `wanted` then accepts the batch,
  // its rows are passed over. Several threads call it at once, during Next().
  void Screen(std::vector<int> slots, std::function<bool(const Batch&)> wanted) {
    screened_ = std::move(slots);
    wanted_ = std::move(wanted);
  }

  const std::string& path() const { return source_.path(); }
  const std::vector<ColumnSpec>& specs() const { return specs_; }

  // The next few batches in the table's order, which threads have decoded. They are valid until the
  // next call. Only the last can have a fault, and none follow it. Empty at the table's end.
  std::span<const Batch> Next();

  // Of the batches so far, such as "missing age". A row has one reason.
  const std::map<std::string, int64_t>& dropped_by_reason() const { return dropped_by_reason_; }

  // Of the batches so far, if it was asked for.
  const std::optional<TableSketch>& sketch() const { return whole_.sketch; }

  // At the table's end: fails if the last row adds up the others.
  absl::Status CheckLastRow() const;

  std::vector<bool> SubsetRows(const Batch& batch) const;
  // Those of the subset that have every required value and pass every filter.
  std::vector<bool> UsableRows(const Batch& batch) const;

  // Those of the subset that are not usable because a value is missing.
  std::vector<bool> IncompleteRows(const Batch& batch) const;
  // Whether a stray text in this slot is a fault outside the subset too.
  bool everywhere(int slot) const { return needs_[slot].everywhere; }
  // The fault of a cell that is text where a value belongs.
  absl::Status StrayFault(const Batch& batch, int slot, size_t row) const;

 private:
  // What is learnt of a batch's rows before any is dropped.
  struct Tally {
    std::vector<SumWatch> sums;
    // For a missing value in each slot, then by each filter, and last by the subsets.
    std::vector<int64_t> dropped;
    int64_t last_line = 0;  // Zero if there is no row.
    std::optional<TableSketch> sketch;
  };

  size_t DecodeSome();
  void Decode(BatchReader& reader, Batch& batch) const;
  void ApplyRules(Batch& batch, Tally& tally) const;
  void CutAtStray(Batch& batch, const std::vector<bool>& inside) const;
  std::vector<bool> FindUsable(const Batch& batch, std::vector<bool> usable, Tally& tally) const;
  void Count(const Tally& tally);

  ColumnSource& source_;
  RowRules rules_;
  std::vector<ColumnSpec> specs_;
  std::vector<ColumnNeed> needs_;
  std::map<std::pair<std::string, ColumnSpec::Type>, int> slots_;
  std::vector<RowTest> subsets_;
  std::vector<std::pair<std::string, RowTest>> filters_;
  std::vector<std::pair<RowTest, std::function<absl::Status(const Batch&, size_t)>>> checks_;
  std::vector<int> screened_;
  std::function<bool(const Batch&)> wanted_;
  std::vector<std::unique_ptr<BatchReader>> readers_;
  std::vector<Batch> batches_;
  std::vector<Tally> tallies_;
  int64_t calls_ = 0;  // Of Next().
  bool ended_ = false;
  Tally whole_;
  std::map<std::string, int64_t> dropped_by_reason_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SCAN_H_
