#include "agent/design/select.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

#include "common/parallel.h"

namespace cofit {
namespace {

// Calls visit(&RowBlock::array) for each of a block's arrays.
void ForEachArray(auto visit) {
  visit(&RowBlock::x);
  for (const auto array :
       {&RowBlock::y, &RowBlock::weight, &RowBlock::offset, &RowBlock::frequency, &RowBlock::trials,
        &RowBlock::time, &RowBlock::start, &RowBlock::multipliers, &RowBlock::numbers})
    visit(array);
  for (const auto array : {&RowBlock::stratum, &RowBlock::cluster}) visit(array);
  for (const auto array : {&RowBlock::codes, &RowBlock::labels}) visit(array);
  visit(&RowBlock::fold);
  visit(&RowBlock::lines);
}

template <typename Array>
size_t ColumnsOf(const Design& design, Array RowBlock::*array) {
  return (design.blocks[0].*array).size() / design.blocks[0].rows;
}

// The terms that `kept` leaves of a layout. `columns` gets the former column of each plain one.
TermLayout SelectLayout(const TermLayout& all, std::span<const int> kept,
                        std::vector<int>& columns) {
  TermLayout layout{.multipliers = all.multipliers};
  for (const int term : kept) {
    TermLayout::Place place = all.places[term];
    if (place.group == TermLayout::kNone) {
      columns.push_back(std::exchange(place.column, static_cast<int>(layout.plain.size())));
      layout.plain.push_back(layout.terms());
    }
    layout.places.push_back(place);
  }
  return layout;
}

template <typename T>
std::vector<T> Kept(const std::vector<T>& all, std::span<const int> kept) {
  std::vector<T> some;
  for (const int j : kept) some.push_back(all[j]);
  return some;
}

}  // namespace

RowBlock GatherBlock(const Design& design, std::span<const int64_t> rows) {
  RowBlock out{.rows = static_cast<int>(rows.size())};
  ForEachArray([&](auto array) {
    const size_t columns = ColumnsOf(design, array);
    (out.*array).resize(columns * rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
      const RowBlock& from = design.blocks[rows[i] / kBlockRows];
      for (size_t c = 0; c < columns; ++c)
        (out.*array)[c * rows.size() + i] = (from.*array)[c * from.rows + rows[i] % kBlockRows];
    }
  });
  return out;
}

Design SelectRows(const Design& design, std::span<const int64_t> rows) {
  Design some{.response = design.response,
              .classes = design.classes,
              .event_variable = design.event_variable,
              .terms = design.terms,
              .intercept = design.intercept,
              .terms_from_table = design.terms_from_table,
              .layout = design.layout,
              .rows = std::ssize(rows),
              .variables = design.variables,
              .crossings = design.crossings};
  for (size_t first = 0; first < rows.size(); first += kBlockRows) {
    const size_t count = std::min<size_t>(kBlockRows, rows.size() - first);
    some.blocks.push_back(GatherBlock(design, rows.subspan(first, count)));
  }
  return some;
}

// A column at a time, which fits the cache and takes no second copy of the design.
void ReorderRows(Design& design, std::span<const int64_t> order) {
  ForEachArray([&]<typename Array>(Array RowBlock::*array) {
    ParallelFor(ColumnsOf(design, array), [&](size_t c) {
      std::vector<typename Array::value_type> column(design.rows);
      auto next = column.begin();
      for (const RowBlock& block : design.blocks)
        next = std::copy_n((block.*array).data() + c * block.rows, block.rows, next);
      const int64_t* from = order.data();
      for (RowBlock& block : design.blocks) {
        auto* out = (block.*array).data() + c * block.rows;
        for (int i = 0; i < block.rows; ++i) out[i] = column[*from++];
      }
    });
  });
}

// The variables are left out, since the policy has judged them with all the terms.
Design SelectTerms(const Design& design, std::span<const int> kept) {
  Design some = design;
  some.terms = Kept(design.terms, kept);
  some.formula_terms = Kept(design.formula_terms, kept);
  some.places = Kept(design.places, kept);
  some.variables.clear();
  some.crossings.clear();
  std::vector<int> columns;
  some.layout = SelectLayout(design.layout, kept, columns);
  std::vector<TermLayout::Code> codes(design.layout.terms() + 1, some.layout.none());
  for (size_t j = 0; j < kept.size(); ++j) codes[kept[j]] = j;
  for (RowBlock& block : some.blocks) {
    for (size_t c = 0; c < columns.size(); ++c) {
      if (columns[c] != c) std::ranges::copy(block.Plain(columns[c]), &block.x[c * block.rows]);
    }
    block.x.resize(columns.size() * block.rows);
    for (TermLayout::Code& code : block.codes) code = codes[code];
  }
  return some;
}

void DealFolds(Design& design, int folds) {
  std::map<uint64_t, size_t> clusters;
  for (const RowBlock& block : design.blocks) {
    for (const uint64_t key : block.cluster) clusters.emplace(key, clusters.size());
  }
  // std::shuffle may differ from one library to the next, but the generator does not.
  std::vector<uint8_t> deal(clusters.empty() ? design.rows : clusters.size());
  std::mt19937_64 random(deal.size());
  const uint64_t first = random() % folds;
  for (size_t k = 0; k < deal.size(); ++k) {
    deal[k] = (first + k) % folds;
    std::swap(deal[k], deal[random() % (k + 1)]);
  }
  size_t row = 0;
  for (RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i)
      block.fold.push_back(deal[clusters.empty() ? row++ : clusters[block.cluster[i]]]);
  }
}

}  // namespace cofit
