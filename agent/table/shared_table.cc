#include "agent/table/shared_table.h"

#include "agent/table/scan.h"

namespace cofit {

class SharedTable::Replay : public ColumnSource {
 public:
  explicit Replay(const SharedTable& table) : table_(table) {}

  const std::string& path() const override { return table_.source_->path(); }
  const ColumnNames& names() const override { return table_.source_->names(); }
  std::optional<std::string> Explain(const ColumnSpec& spec,
                                     const std::string& text) const override {
    return table_.source_->Explain(spec, text);
  }
  std::unique_ptr<BatchReader> NewReader(std::span<const ColumnSpec> specs) override {
    return std::make_unique<Reader>(*this, specs);
  }

 private:
  struct Reader : BatchReader {
    Reader(Replay& replay, std::span<const ColumnSpec> specs) : replay(replay), specs(specs) {}
    absl::StatusOr<bool> Fetch() override {
      return (batch = replay.next_++) < replay.table_.batches_.size();
    }
    void Decode(Batch& out) override { replay.table_.Copy(batch, specs, out); }

    Replay& replay;
    std::span<const ColumnSpec> specs;
    size_t batch = 0;
  };

  const SharedTable& table_;
  size_t next_ = 0;
};

std::unique_ptr<ColumnSource> SharedTable::View() const { return std::make_unique<Replay>(*this); }

size_t SharedTable::SlotOf(const ColumnSpec& spec) const {
  const auto same = [&](const ColumnSpec& known) {
    return known.place == spec.place && known.type == spec.type && known.labels == spec.labels &&
           known.sought == spec.sought;
  };
  return std::ranges::find_if(specs_, same) - specs_.begin();
}

void SharedTable::Want(std::span<const ColumnSpec> specs) {
  for (const ColumnSpec& spec : specs) {
    if (SlotOf(spec) == specs_.size()) specs_.push_back(spec);
  }
}

bool SharedTable::Has(std::span<const ColumnSpec> specs) const {
  return std::ranges::all_of(specs,
                             [&](const ColumnSpec& spec) { return SlotOf(spec) < specs_.size(); });
}

void SharedTable::Load() {
  TableScan scan(*source_, {});
  for (const ColumnSpec& spec : specs_) scan.SelectAsIs(spec);
  for (auto batches = scan.Next(); !batches.empty(); batches = scan.Next())
    batches_.insert(batches_.end(), batches.begin(), batches.end());
}

void SharedTable::Copy(size_t batch, std::span<const ColumnSpec> specs, Batch& out) const {
  const Batch& all = batches_[batch];
  out.lines = all.lines;
  out.fault = all.fault;
  out.columns.resize(specs.size());
  for (size_t k = 0; k < specs.size(); ++k) out.columns[k] = all.columns[SlotOf(specs[k])];
}

void SharedTable::Visit(std::span<const ColumnSpec> specs,
                        absl::FunctionRef<void(const Batch&)> visit) const {
  Batch own;
  for (size_t batch = 0; batch < batches_.size(); ++batch) {
    Copy(batch, specs, own);
    visit(own);
  }
}

}  // namespace cofit
