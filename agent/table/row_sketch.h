// What a site's ledger keeps of a set of rows: enough to tell whether two sets differ in only a few
// rows, and no cell.
#ifndef COFIT_AGENT_TABLE_ROW_SKETCH_H_
#define COFIT_AGENT_TABLE_ROW_SKETCH_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "agent/table/source/column_source.h"

namespace cofit {

// Each row falls into a bucket by its hash, so the order of the rows does not matter.
struct RowSketch {
  static constexpr size_t kBuckets = 256;

  void Add(uint64_t hash) {
    ++buckets[hash % kBuckets];
    hashes += hash;
  }
  void Add(const RowSketch& other);

  std::array<int64_t, kBuckets> buckets = {};
  uint64_t hashes = 0;  // Their sum.
};

// Of a table that has been scanned.
struct TableSketch {
  // Adds a batch that has all its rows still. Its text columns must be all that the table has.
  void Add(const Batch& batch, std::span<const ColumnSpec> specs, const std::vector<bool>& usable);
  void Add(const TableSketch& other);

  RowSketch all;        // By every cell of a row, as it is written.
  RowSketch used;       // The same, of the usable rows.
  uint64_t values = 0;  // The sum of those rows' hashes by the values that were read.
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_ROW_SKETCH_H_
