#include "agent/table/text/delimited.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "agent/table/text/cell.h"
#include "agent/table/text/label_map.h"
#include "agent/table/text/readings.h"
#include "agent/table/text/table.h"
#include "common/error.h"

namespace cofit {
namespace {

// So many rows' text stays in the first cache while each column is read.
constexpr size_t kTileRows = 64;
constexpr size_t kMostKnownTexts = 2048;

// Fills one column of a batch, cell by cell.
class ColumnDecoder {
 public:
  ColumnDecoder(const ColumnSpec& spec, std::span<const std::string> missing, ColumnStyle style)
      : spec_(spec), cells_(spec.labels, missing, style) {
    if (spec.type != ColumnSpec::Type::kKey) return;
    for (const std::string& label : spec.labels) label_keys_.push_back(KeyOf(label));
  }

  int place() const { return spec_.place; }

  void Begin(Column& column, size_t rows) {
    column_ = &column;
    column.values.resize(rows);
    column.texts.clear();
    column.text_of_row.clear();
    ++batch_;
    if (texts_.size() > kMostKnownTexts) texts_.clear();
  }

  void Append(std::string_view cell) {
    column_->values.emplace_back();
    Read(cell, column_->values.size() - 1);
  }

  void ReadRows(const Grid& grid, size_t row, size_t end) {
    const std::span<double> values = std::span(column_->values).first(end);
    for (; row < end; ++row) {
      const bool after_text = row > 0 && column_->Text(row - 1) != nullptr;
      if (spec_.type == ColumnSpec::Type::kNumber && !after_text)
        row += cells_.ReadDecimals(grid, spec_.place, row, values.subspan(row));
      if (row < end) Read(grid.Cell(row, spec_.place), row);
    }
  }

  void End() {
    if (!column_->texts.empty())
      column_->text_of_row.resize(column_->values.size(), Column::kNoText);
  }

 private:
  struct LastSeen {
    int64_t batch = 0;
    int place = 0;  // In that batch's texts.
  };

  CellReader::Outcome Interpret(std::string_view cell, double& value) const {
    using Outcome = CellReader::Outcome;
    if (spec_.type == ColumnSpec::Type::kText) return Outcome::kInvalid;
    const Outcome outcome = cells_.Read(cell, value);
    if (spec_.type < ColumnSpec::Type::kKey || outcome == Outcome::kMissing) return outcome;
    if (spec_.type == ColumnSpec::Type::kDate) {
      value = ParseIsoDate(cell).value_or(NAN);
      return std::isnan(value) ? Outcome::kInvalid : Outcome::kValue;
    }
    if (outcome == Outcome::kInvalid || std::abs(value) >= kLargestCode || IsLikeIdentifier(cell)) {
      value = KeyOf(cell);
    } else if (!label_keys_.empty()) {
      value = label_keys_[static_cast<size_t>(value)];
    }
    return Outcome::kValue;
  }

  void Read(std::string_view cell, size_t row) {
    double& value = column_->values[row];
    auto text = texts_.empty() ? texts_.end() : texts_.find(cell);
    if (text == texts_.end()) {
      const CellReader::Outcome outcome = Interpret(cell, value);
      if (outcome == CellReader::Outcome::kMissing) value = NAN;
      if (outcome != CellReader::Outcome::kInvalid) return;
      text = texts_.try_emplace(std::string(cell)).first;
    }
    if (text->second.batch != batch_) {
      text->second = {batch_, static_cast<int>(column_->texts.size())};
      column_->texts.emplace_back(cell);
    }
    value = NAN;
    if (column_->text_of_row.size() <= row) End();
    column_->text_of_row[row] = text->second.place;
  }

  const ColumnSpec& spec_;
  CellReader cells_;
  std::vector<double> label_keys_;
  Column* column_ = nullptr;
  int64_t batch_ = 0;
  LabelMap<LastSeen> texts_;  // The cells that are no values, of earlier batches too.
};

class DelimitedReader : public BatchReader {
 public:
  DelimitedReader(Table& table, std::span<const ColumnSpec> specs, const TableSettings& settings)
      : table_(table), all_slots_(specs.size()) {
    std::iota(all_slots_.begin(), all_slots_.end(), 0);
    for (const ColumnSpec& spec : specs) {
      std::vector<std::string> missing = settings.missing;
      if (spec.type == ColumnSpec::Type::kCategory)
        missing.insert(missing.end(), settings.unused_labels.begin(), settings.unused_labels.end());
      decoders_.emplace_back(spec, missing, table.style(spec.place));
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
    if (spec.type == ColumnSpec::Type::kDate) return std::nullopt;
    return CellReader(spec.labels, settings_.missing, table_.style(spec.place)).DecimalFault(text);
  }

 private:
  Table table_;
  TableSettings settings_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ColumnSource>> OpenDelimited(const TableSettings& settings,
                                                            std::span<const std::string> expected) {
  ASSIGN_OR_RETURN(Table table, Table::Open(settings, expected));
  return std::make_unique<DelimitedSource>(std::move(table), settings);
}

}  // namespace cofit
