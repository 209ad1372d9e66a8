// A table that is read once, for several scans.
#ifndef COFIT_AGENT_TABLE_SHARED_TABLE_H_
#define COFIT_AGENT_TABLE_SHARED_TABLE_H_

#include <memory>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "agent/table/source/column_source.h"

namespace cofit {

class SharedTable {
 public:
  explicit SharedTable(std::shared_ptr<ColumnSource> source) : source_(std::move(source)) {}

  // A source of its own for one scan, which may start once the table is loaded. It must not outlive
  // the table.
  std::unique_ptr<ColumnSource> View() const;

  // Notes the columns that one scan has selected.
  void Want(std::span<const ColumnSpec> specs);
  // Reads all of those into memory. A fault in the file stays for each scan to find.
  void Load();
  bool whole() const { return batches_.empty() || batches_.back().fault.ok(); }
  const std::vector<ColumnSpec>& specs() const { return specs_; }
  bool Has(std::span<const ColumnSpec> specs) const;

  // Each batch in turn, with the columns that one scan wants.
  void Visit(std::span<const ColumnSpec> specs, absl::FunctionRef<void(const Batch&)> visit) const;

 private:
  class Replay;

  void Copy(size_t batch, std::span<const ColumnSpec> specs, Batch& out) const;
  size_t SlotOf(const ColumnSpec& spec) const;

  std::shared_ptr<ColumnSource> source_;
  std::vector<ColumnSpec> specs_;
  std::vector<Batch> batches_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SHARED_TABLE_H_
