#include "agent/table/text/delimited.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "agent/table/text/decoder.h"
#include "agent/table/text/table.h"
#include "common/error.h"

namespace cofit {
namespace {

// So many rows' text stays in the first cache while each column is read.
constexpr size_t kTileRows = 64;

class DelimitedReader : public BatchReader {
 public:
  DelimitedReader(Table& table, std::span<const ColumnSpec> specs, const TableSettings& settings)
      : table_(table), all_slots_(specs.size()) {
    std::iota(all_slots_.begin(), all_slots_.end(), 0);
    for (const ColumnSpec& spec : specs) {
      ColumnRules rules = table.rules(spec.place);
      if (spec.type == ColumnSpec::Type::kCategory)
        std::ranges::copy(settings.unused_labels, std::back_inserter(rules.missing));
      decoders_.emplace_back(spec, rules);
    }
  }

  absl::StatusOr<bool> Fetch() override { return table_.Read(chunk_); }

  void Decode(Batch& batch) override { Preview(all_slots_, batch); }

  void Preview(std::span<const int> slots, Batch& batch) override {
    const bool regular = table_.Split(chunk_, grid_);
    batch.lines.resize(regular ? grid_.rows() : 0);
    batch.columns.resize(decoders_.size());
    for (const int k : slots) decoders_[k].Begin(batch.columns[k], batch.rows());
    batch.fault = regular ? DecodeByColumn(slots, batch) : DecodeByRow(slots, batch);
    for (const int k : slots) decoders_[k].End();
  }

 private:
  absl::Status DecodeByColumn(std::span<const int> slots, Batch& batch) {
    std::iota(batch.lines.begin(), batch.lines.end(), chunk_.first_line);
    for (size_t first = 0; first < batch.rows(); first += kTileRows) {
      for (const int k : slots)
        decoders_[k].ReadRows(grid_, first, std::min(first + kTileRows, batch.rows()));
    }
    return absl::OkStatus();
  }

  absl::Status DecodeByRow(std::span<const int> slots, Batch& batch) {
    return table_.ForEachRow(chunk_, [&](std::span<const std::string_view> cells, int64_t line) {
      batch.lines.push_back(line);
      for (const int k : slots) decoders_[k].Append(cells[decoders_[k].place()]);
      return absl::OkStatus();
    });
  }

  Table& table_;
  std::vector<int> all_slots_;
  std::vector<ColumnDecoder> decoders_;
  Chunk chunk_;
  Grid grid_;
};

class DelimitedSource : public ColumnSource {
 public:
  DelimitedSource(Table table, TableSettings settings)
      : table_(std::move(table)), settings_(std::move(settings)) {}

  const std::string& path() const override { return table_.path(); }
  const ColumnNames& names() const override { return table_.names(); }

  std::unique_ptr<BatchReader> NewReader(std::span<const ColumnSpec> specs) override {
    return std::make_unique<DelimitedReader>(table_, specs, settings_);
  }

  std::optional<std::string> Explain(const ColumnSpec& spec,
                                     const std::string& text) const override {
    const ColumnRules& rules = table_.rules(spec.place);
    return CellReader(spec.labels, rules.missing, rules.style).Explain(text);
  }

 private:
  Table table_;
  TableSettings settings_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ColumnSource>> OpenDelimited(OwnedStream bytes,
                                                            const TableSettings& settings,
                                                            std::span<const std::string> expected) {
  ASSIGN_OR_RETURN(Table table, Table::Open(std::move(bytes), settings, expected));
  return std::make_unique<DelimitedSource>(std::move(table), settings);
}

}  // namespace cofit
