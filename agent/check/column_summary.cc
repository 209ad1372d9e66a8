#include "agent/check/column_summary.h"

#include <fmt/core.h>

#include <filesystem>
#include <set>

#include "agent/design/site_columns.h"
#include "agent/table/scan.h"

namespace cofit {
namespace {

struct ColumnTally {
  static constexpr size_t kMostLabels = 1000;

  void Add(const Column& column) {
    for (size_t row = 0; row < column.values.size(); ++row) {
      const double value = column.values[row];
      missing += column.Missing(row);
      if (std::isnan(value)) continue;
      least = std::min(least, value);
      most = std::max(most, value);
      mean += (value - mean) / static_cast<double>(++numbers);
    }
    if (labels.size() < kMostLabels) labels.insert(column.texts.begin(), column.texts.end());
  }

  std::string Words() const {
    std::string words =
        numbers > 0 ? fmt::format("{:g} to {:g}, mean {:.4g}, ", least, most, mean) : "";
    if (!labels.empty()) {
      words += fmt::format("{}{} label{}, ", labels.size() >= kMostLabels ? "over " : "",
                           std::min(labels.size(), kMostLabels - 1), labels.size() == 1 ? "" : "s");
    }
    return fmt::format("{}{} missing", words, missing);
  }

  int64_t numbers = 0, missing = 0;
  double least = INFINITY, most = -INFINITY, mean = 0;
  std::set<std::string> labels;
};

}  // namespace

ColumnSummary SummariseColumns(const TableSettings& table, std::span<const std::string> columns) {
  std::error_code error;
  if (std::filesystem::is_other(table.path, error)) return {};
  const absl::StatusOr<std::unique_ptr<ColumnSource>> source = OpenSiteTable(table, columns);
  if (!source.ok()) return {};
  TableScan scan(**source, {});
  for (const std::string& name : columns) {
    if (!scan.Select({name}).ok()) return {};
  }
  std::vector<ColumnTally> tallies(scan.specs().size());
  for (auto batches = scan.Next(); !batches.empty(); batches = scan.Next()) {
    for (const Batch& batch : batches) {
      for (size_t k = 0; k < tallies.size(); ++k) tallies[k].Add(batch.columns[k]);
    }
  }
  ColumnSummary summary;
  for (size_t k = 0; k < tallies.size(); ++k) {
    const std::string& name = scan.specs()[k].name;
    summary.lines.push_back(fmt::format("column {}: {}", name, tallies[k].Words()));
    if (tallies[k].numbers > 0 && !tallies[k].labels.empty()) summary.mixed.push_back(name);
  }
  return summary;
}

}  // namespace cofit
