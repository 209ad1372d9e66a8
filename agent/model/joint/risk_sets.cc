#include "agent/model/joint/risk_sets.h"

#include <algorithm>

#include "agent/design/select.h"

namespace cofit {
namespace {

template <typename T>
std::vector<T> WholeColumn(const Design& design, std::vector<T> RowBlock::*array) {
  std::vector<T> all;
  for (const RowBlock& block : design.blocks)
    all.insert(all.end(), (block.*array).begin(), (block.*array).end());
  return all;
}

}  // namespace

void SortByTime(Design& design) {
  std::vector<std::tuple<uint64_t, double, int64_t>> keys;
  keys.reserve(design.rows);
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i)
      keys.emplace_back(block.stratum.empty() ? 0 : block.stratum[i], -block.time[i], keys.size());
  }
  std::sort(keys.begin(), keys.end());
  std::vector<int64_t> order;
  order.reserve(design.rows);
  for (const auto& key : keys) order.push_back(std::get<2>(key));
  ReorderRows(design, order);
}

RiskSets::RiskSets(const Design& design, int without_fold) : stays_(design.rows) {
  const std::vector<double> times = WholeColumn(design, &RowBlock::time);
  const std::vector<double> starts = WholeColumn(design, &RowBlock::start);
  const std::vector<uint64_t> strata = WholeColumn(design, &RowBlock::stratum);
  const double tolerance =
      kSameTime * (times.empty() ? 1 : std::max(1.0, AsVector(times).cwiseAbs().mean()));
  const auto held_out = [&](int64_t row) {
    return without_fold >= 0 &&
           design.blocks[row / kBlockRows].fold[row % kBlockRows] == without_fold;
  };

  for (int64_t first = 0, row = 0; first < design.rows; first = row) {
    const auto in_stratum = [&] {
      return row < design.rows && (strata.empty() || strata[row] == strata[first]);
    };
    while (in_stratum()) {
      Set set{times[row]};
      do {
        const RowBlock& block = design.blocks[row / kBlockRows];
        const int i = static_cast<int>(row % kBlockRows);
        const bool fails = block.y[i] != 0 && !held_out(row);
        stays_[row] = {.joins = static_cast<int32_t>(sets_.size()), .fails = fails};
        set = {times[row++], set.events + fails * block.Frequency(i),
               set.weight + fails * block.Weight(i)};
      } while (in_stratum() && set.time - times[row] <= tolerance);
      if (set.events > 0) sets_.push_back(set);
    }
    for (int64_t own = first; own < row; ++own) {
      Stay& stay = stays_[own];
      // A row is at risk at its own event, however short its interval.
      const auto from = sets_.begin() + stay.joins + stay.fails;
      const auto after_start = [&](const Set& set) { return set.time - starts[own] > tolerance; };
      const auto end =
          starts.empty() ? sets_.end() : std::partition_point(from, sets_.end(), after_start);
      stay.leaves = held_out(own) ? stay.joins : static_cast<int32_t>(end - sets_.begin());
    }
    sets_.emplace_back();
  }
  DropLoneSets();

  for (int64_t row = 0; row < design.rows; ++row) {
    if (!stays_[row].empty() && sets_[stays_[row].leaves].events > 0) leavers_.push_back(row);
  }
  std::ranges::stable_sort(leavers_, {}, [&](int64_t row) { return stays_[row].leaves; });
}

void RiskSets::DropLoneSets() {
  std::vector<int64_t> change(sets_.size());
  for (const Stay& stay : stays_) {
    ++change[stay.joins];
    --change[stay.leaves];
  }
  std::vector<Set> kept;
  std::vector<int32_t> places;  // Of each set, or of the next one that is kept.
  int64_t inside = 0;
  for (size_t k = 0; k < sets_.size(); ++k) {
    inside += change[k];
    places.push_back(static_cast<int32_t>(kept.size()));
    (inside == 1 ? lone_sets_ : kept).push_back(sets_[k]);
  }
  for (Stay& stay : stays_) {
    const bool fails = stay.fails && places[stay.joins + 1] > places[stay.joins];
    stay = {places[stay.joins], places[stay.leaves], fails};
  }
  sets_ = std::move(kept);
}

std::vector<int64_t> RowsAtRisk(const Design& design) {
  const RiskSets sets(design, /*without_fold=*/-1);
  std::vector<int64_t> rows;
  for (int64_t row = 0; row < design.rows; ++row) {
    if (!sets.stays()[row].empty()) rows.push_back(row);
  }
  return rows;
}

}  // namespace cofit
