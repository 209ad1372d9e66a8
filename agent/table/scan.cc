#include "agent/table/scan.h"

#include <algorithm>

#include "absl/synchronization/mutex.h"
#include "common/check.h"
#include "common/error.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/text.h"

namespace cofit {
namespace {

// Rows are fetched by one thread at a time, so more would only wait. Both limits also bound the
// memory that reading takes.
constexpr size_t kMostReaders = 8;
constexpr size_t kMostBatches = 16;

template <typename T>
void KeepEntries(const std::vector<bool>& kept, std::vector<T>& entries) {
  if (entries.empty()) return;
  size_t count = 0;
  for (size_t row = 0; row < kept.size(); ++row) {
    entries[count] = entries[row];
    count += kept[row];
  }
  entries.resize(count);
}

// Rows past the end of `kept` go too.
void KeepRows(const std::vector<bool>& kept, Batch& batch) {
  KeepEntries(kept, batch.lines);
  for (Column& column : batch.columns) {
    KeepEntries(kept, column.values);
    KeepEntries(kept, column.text_of_row);
  }
}

std::string WhyNoValue(const ColumnSpec& spec, const std::string& text) {
  constexpr std::string_view kRemedy = "Correct the cell, list it under `missing` in a site file";
  if (spec.type == ColumnSpec::Type::kDate)
    return fmt::format(
        "which is not a date such as 2024-01-31. {}, or export the dates in that form", kRemedy);
  if (!spec.sought.empty()) {
    return "which the study names in another case. Declare the column's `levels` in the study, "
           "with "
           "both if they differ, or `recode` it in a site file";
  }
  if (spec.type == ColumnSpec::Type::kCategory) {
    return fmt::format(
        "which is not one of its levels ({}).{} {} or `recode` it there, or add it to the study's "
        "levels",
        ListOf(spec.labels), CellsAreShown() ? DidYouMean(text, spec.labels) : "", kRemedy);
  }
  return fmt::format(
      "which is not a finite number. {} or `strip` its sign there, or, if the column holds "
      "categories, declare its `levels` "
      "in the study",
      kRemedy);
}

}  // namespace

absl::StatusOr<int> TableScan::Select(ColumnSpec spec, ColumnNeed need) {
  COFIT_CHECK(readers_.empty());
  ASSIGN_OR_RETURN(spec.place, source_.names().Find(spec.name));
  const auto [entry, is_new] = slots_.emplace(std::pair(spec.name, spec.type), specs_.size());
  if (is_new) {
    specs_.push_back(std::move(spec));
    needs_.push_back(need);
  } else {
    std::ranges::move(spec.sought, std::back_inserter(specs_[entry->second].sought));
  }
  needs_[entry->second].required |= need.required;
  needs_[entry->second].everywhere |= need.everywhere;
  return entry->second;
}

int TableScan::SelectText(int place) {
  return SelectAsIs({source_.names().all()[place], place, ColumnSpec::Type::kText});
}

int TableScan::SelectAsIs(ColumnSpec spec) {
  COFIT_CHECK(readers_.empty());
  specs_.push_back(std::move(spec));
  needs_.push_back({.required = false});
  return static_cast<int>(specs_.size()) - 1;
}

void TableScan::Sketch() {
  for (int place = 0; place < source_.names().all().size(); ++place) SelectText(place);
  whole_.sketch.emplace();
}

std::span<const Batch> TableScan::Next() {
  if (ended_) return {};
  // One thread does best with what fits its cache, and a small table starts no other.
  const size_t threads = std::min<size_t>(Threads(), kMostReaders);
  const size_t most = threads == 1 ? 1 : std::min(4 * threads, kMostBatches);
  batches_.resize(++calls_ <= 2 ? 1 : std::min(2 * batches_.size(), most));
  tallies_.resize(batches_.size());
  while (readers_.size() < std::min(batches_.size(), threads))
    readers_.push_back(source_.NewReader(specs_));

  const size_t decoded = DecodeSome();
  for (size_t k = 0; k < decoded; ++k) {
    Count(tallies_[k]);
    if (batches_[k].fault.ok()) continue;
    ended_ = true;
    return std::span(batches_).first(k + 1);
  }
  return std::span(batches_).first(decoded);
}

// Gives the number of batches that it has filled.
size_t TableScan::DecodeSome() {
  absl::Mutex mutex;  // Guards the source, `taken` and `ended_`.
  size_t taken = 0;
  const auto fetch = [&](BatchReader& reader) -> std::optional<size_t> {
    const absl::MutexLock lock(&mutex);
    if (ended_ || taken == batches_.size()) return std::nullopt;
    const absl::StatusOr<bool> more = reader.Fetch();
    ended_ = !more.value_or(false);
    if (!more.ok()) {
      tallies_[taken] = {};
      batches_[taken++] = {.columns = std::vector<Column>(specs_.size()), .fault = more.status()};
    }
    return ended_ ? std::nullopt : std::optional(taken++);
  };
  ParallelFor(readers_.size(), [&](size_t r) {
    while (const std::optional<size_t> k = fetch(*readers_[r])) {
      Decode(*readers_[r], batches_[*k]);
      ApplyRules(batches_[*k], tallies_[*k]);
    }
  });
  return taken;
}

void TableScan::Decode(BatchReader& reader, Batch& batch) const {
  if (wanted_) reader.Preview(screened_, batch);
  if (!wanted_ || !batch.fault.ok() || wanted_(batch)) return reader.Decode(batch);
  batch.lines.clear();
  for (Column& column : batch.columns) {
    column.values.clear();
    column.texts.clear();
    column.text_of_row.clear();
  }
}

void TableScan::ApplyRules(Batch& batch, Tally& tally) const {
  std::vector<bool> inside = SubsetRows(batch);
  if (rules_.refuse_bad_cells) CutAtStray(batch, inside);
  for (const auto& [passes, fault] : checks_) {
    const std::vector<bool> passed = passes(batch);
    const size_t row = std::find(passed.begin(), passed.end(), false) - passed.begin();
    if (row == passed.size()) continue;
    batch.fault = fault(batch, row);
    KeepRows(std::vector<bool>(row, true), batch);
  }
  inside.resize(batch.rows());
  tally.last_line = batch.lines.empty() ? 0 : batch.lines.back();
  const std::vector<bool> usable = FindUsable(batch, std::move(inside), tally);
  if (whole_.sketch) tally.sketch.emplace().Add(batch, specs_, usable);
  if (rules_.drop_incomplete && std::ranges::max(tally.dropped) > 0) KeepRows(usable, batch);
}

void TableScan::CutAtStray(Batch& batch, const std::vector<bool>& inside) const {
  for (int slot = 0; slot < specs_.size(); ++slot) {
    if (specs_[slot].type == ColumnSpec::Type::kText) continue;
    const std::vector<int>& texts = batch.columns[slot].text_of_row;
    for (size_t row = 0; row < texts.size(); ++row) {
      if (texts[row] == Column::kNoText || !(inside[row] || everywhere(slot))) continue;
      batch.fault = StrayFault(batch, slot, row);
      KeepRows(std::vector<bool>(row, true), batch);
    }
  }
}

std::vector<bool> TableScan::SubsetRows(const Batch& batch) const {
  std::vector<bool> inside(batch.rows(), true);
  for (const RowTest& subset : subsets_) {
    const std::vector<bool> passes = subset(batch);
    for (size_t row = 0; row < passes.size(); ++row) inside[row] = inside[row] && passes[row];
  }
  return inside;
}

// Also takes the sums, since they show which columns have nothing but values.
std::vector<bool> TableScan::FindUsable(const Batch& batch, std::vector<bool> usable,
                                        Tally& tally) const {
  tally.sums.assign(specs_.size(), {});
  tally.dropped.assign(specs_.size() + filters_.size() + 1, 0);
  if (!subsets_.empty()) tally.dropped.back() = std::count(usable.begin(), usable.end(), false);
  const auto drop_where = [&](size_t reason, auto applies) {
    for (size_t row = 0; row < batch.rows(); ++row) {
      if (!applies(row) || !usable[row]) continue;
      usable[row] = false;
      ++tally.dropped[reason];
    }
  };
  for (size_t slot = 0; slot < specs_.size(); ++slot) {
    const Column& column = batch.columns[slot];
    const bool only_texts =
        !column.texts.empty() && std::ranges::count(column.text_of_row, Column::kNoText) == 0;
    if (only_texts || tally.sums[slot].Start(column.values) || !needs_[slot].required) continue;
    drop_where(slot, [&](size_t row) { return column.Missing(row); });
  }
  for (size_t k = 0; k < filters_.size(); ++k) {
    const std::vector<bool> passes = filters_[k].second(batch);
    if (!passes.empty()) drop_where(specs_.size() + k, [&](size_t row) { return !passes[row]; });
  }
  return usable;
}

std::vector<bool> TableScan::UsableRows(const Batch& batch) const {
  Tally tally;
  return FindUsable(batch, SubsetRows(batch), tally);
}

std::vector<bool> TableScan::IncompleteRows(const Batch& batch) const {
  std::vector<bool> complete(batch.rows(), true), incomplete = SubsetRows(batch);
  for (const auto& [reason, test] : filters_) {
    if (!reason.starts_with(kMissingReason)) continue;
    const std::vector<bool> passes = test(batch);
    for (size_t row = 0; row < passes.size(); ++row) complete[row] = complete[row] && passes[row];
  }
  for (size_t slot = 0; slot < specs_.size(); ++slot) {
    for (size_t row = 0; needs_[slot].required && row < batch.rows(); ++row) {
      if (batch.columns[slot].Missing(row)) complete[row] = false;
    }
  }
  for (size_t row = 0; row < batch.rows(); ++row)
    incomplete[row] = incomplete[row] && !complete[row];
  return incomplete;
}

void TableScan::Count(const Tally& tally) {
  if (tally.last_line == 0) return;
  whole_.last_line = tally.last_line;
  whole_.sums.resize(specs_.size());
  if (whole_.sketch) whole_.sketch->Add(*tally.sketch);
  for (size_t slot = 0; slot < specs_.size(); ++slot) {
    whole_.sums[slot].Add(tally.sums[slot]);
    if (tally.dropped[slot] > 0)
      dropped_by_reason_[kMissingReason + specs_[slot].name] += tally.dropped[slot];
  }
  for (size_t k = 0; k < filters_.size(); ++k) {
    if (const int64_t rows = tally.dropped[specs_.size() + k]; rows > 0)
      dropped_by_reason_[filters_[k].first] += rows;
  }
  if (tally.dropped.back() > 0) dropped_by_reason_[kOutsideTheSubset] += tally.dropped.back();
}

absl::Status TableScan::CheckLastRow() const {
  size_t numeric = 0;
  std::vector<std::string> summed;
  for (size_t slot = 0; slot < whole_.sums.size(); ++slot) {
    if (specs_[slot].type != ColumnSpec::Type::kNumber) continue;
    ++numeric;
    if (whole_.sums[slot].LastIsSum()) summed.push_back(Quoted(specs_[slot].name));
  }
  if (summed.size() < 2 || 2 * summed.size() <= numeric) return absl::OkStatus();
  return BadInput(
      "{}:{}: the last row holds the sums of the others in {}, so it looks like a row of totals. "
      "Delete it or, if it is data, set `totals` to false in a site file.",
      path(), whole_.last_line, ListOf(summed));
}

absl::Status TableScan::StrayFault(const Batch& batch, int slot, size_t row) const {
  const ColumnSpec& spec = specs_[slot];
  const std::string& text = *batch.columns[slot].Text(row);
  return BadInput("{}:{}: column {} has {}, {}.", path(), batch.lines[row], Quoted(spec.name),
                  ShownCell(Quoted(text)),
                  source_.Explain(spec, text).value_or(WhyNoValue(spec, text)));
}

}  // namespace cofit
