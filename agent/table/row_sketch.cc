#include "agent/table/row_sketch.h"

#define XXH_INLINE_ALL
#define XXH_NO_XXH3
#include <xxhash.h>

#include "agent/table/source/spelling.h"

namespace cofit {
namespace {

// Ledgers hold what is made of these hashes, so they must never change.
uint64_t HashText(std::string_view text, uint64_t seed) {
  return XXH64(text.data(), text.size(), seed);
}

template <typename Number>
uint64_t HashNumber(Number number, uint64_t seed) {
  return XXH64(&number, sizeof number, seed);
}

}  // namespace

void RowSketch::Add(const RowSketch& other) {
  for (size_t k = 0; k < kBuckets; ++k) buckets[k] += other.buckets[k];
  hashes += other.hashes;
}

// A cell's hash depends on its column's name, and a row adds its cells' up. So the order of the
// columns does not matter either.
void TableSketch::Add(const Batch& batch, std::span<const ColumnSpec> specs,
                      const std::vector<bool>& usable) {
  std::vector<uint64_t> written(batch.rows()), read(batch.rows());
  for (size_t slot = 0; slot < specs.size(); ++slot) {
    const Column& column = batch.columns[slot];
    const uint64_t seed = HashText(Folded(specs[slot].name), 0);
    for (size_t row = 0; row < batch.rows(); ++row) {
      if (specs[slot].type == ColumnSpec::Type::kText) {
        written[row] += HashText(Trim(*column.Text(row)), seed);
      } else {
        read[row] += HashNumber(column.values[row], seed);
      }
    }
  }
  for (size_t row = 0; row < batch.rows(); ++row) {
    const uint64_t hash = HashNumber(written[row], 0);
    all.Add(hash);
    if (!usable[row]) continue;
    used.Add(hash);
    values += HashNumber(read[row], 0);
  }
}

void TableSketch::Add(const TableSketch& other) {
  all.Add(other.all);
  used.Add(other.used);
  values += other.values;
}

}  // namespace cofit
