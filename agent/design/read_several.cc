#include "agent/design/read_several.h"

#include "agent/design/site_columns.h"
#include "agent/table/shared_table.h"
#include "common/error.h"

namespace cofit {

absl::Status InAnalysis(const std::string& name, const absl::Status& status) {
  if (status.ok() || name.empty()) return status;
  return {status.code(), fmt::format("{} (In the analysis {}.)", Message(status), Quoted(name))};
}

absl::StatusOr<std::vector<Design>> ReadDesigns(std::span<const Reading> readings,
                                                const TableSettings& table, bool sketch) {
  std::vector<std::string> expected;
  for (const Reading& reading : readings)
    RETURN_IF_ERROR(InAnalysis(reading.analysis, AddExpectedColumns(reading.model, expected)));
  ASSIGN_OR_RETURN(std::unique_ptr<ColumnSource> source, OpenSiteTable(table, expected));
  SharedTable shared(std::move(source));
  std::vector<std::unique_ptr<DesignReader>> readers;
  for (const Reading& reading : readings) {
    const ReadOptions options{
        .sketch = sketch, .keep_lines = true, .may_be_empty = reading.may_be_empty};
    auto reader = DesignReader::Open(reading.model, shared.View(), table, options);
    RETURN_IF_ERROR(InAnalysis(reading.analysis, reader.status()));
    shared.Want(readers.emplace_back(*std::move(reader))->scan().specs());
  }
  shared.Load();

  std::vector<int64_t> incomplete;
  for (size_t k = 0; k < readings.size(); ++k) {
    if (!readings[k].sets_common_rows) continue;
    const TableScan& scan = readers[k]->scan();
    shared.Visit(scan.specs(), [&](const Batch& batch) {
      const std::vector<bool> lacks = scan.IncompleteRows(batch);
      for (size_t row = 0; row < batch.rows(); ++row) {
        if (lacks[row]) incomplete.push_back(batch.lines[row]);
      }
    });
  }
  std::ranges::sort(incomplete);
  const RowTest complete = [&](const Batch& batch) {
    std::vector<bool> passes;
    for (const int64_t line : batch.lines)
      passes.push_back(!std::ranges::binary_search(incomplete, line));
    return passes;
  };

  std::vector<Design> designs;
  for (size_t k = 0; k < readings.size(); ++k) {
    if (!incomplete.empty()) readers[k]->scan().AddFilter(kIncompleteForAModel, complete);
    absl::StatusOr<Design> design = readers[k]->Read();
    RETURN_IF_ERROR(InAnalysis(readings[k].analysis, design.status()));
    designs.push_back(*std::move(design));
    readers[k].reset();
  }
  return designs;
}

}  // namespace cofit
