// The rows of one chunk of a table that a fit uses, as numbers.
#ifndef COFIT_AGENT_DESIGN_PIECE_H_
#define COFIT_AGENT_DESIGN_PIECE_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "agent/design/frame.h"
#include "agent/table/text/grid.h"
#include "agent/table/text/sum_watch.h"
#include "agent/table/text/table.h"

namespace cofit {

struct RowValues {
  std::vector<int64_t> lines;
  std::vector<std::vector<double>> columns;  // One for each slot of a frame.

  size_t size() const { return lines.size(); }
  void Clear(size_t slots);
  void Append(const RowValues& other, size_t from, size_t to);
};

struct Piece {
  RowValues rows;
  absl::Status fault;  // If there is one, the rows are those before it.
  // Rows dropped for a missing value in each slot, and last for a weight of zero.
  std::vector<int64_t> dropped;
  // These two cover the dropped rows as well.
  std::vector<SumWatch> sums;
  int64_t last_line = 0;  // Zero if the chunk has no row.
};

// Each thread needs its own.
class PieceReader {
 public:
  // `frame` has the model's columns bound, and `weights` is a slot of it.
  PieceReader(const Table& table, const Frame& frame, std::optional<int> weights)
      : table_(table), frame_(frame), weights_(weights) {}

  // Refills `piece`, reusing its memory.
  void Read(const Chunk& chunk, Piece& piece);

 private:
  // Both leave NaN for a missing value. The first is the faster, but gives up on a chunk that is
  // irregular or has a fault.
  bool ReadByColumn(const Chunk& chunk, RowValues& rows);
  absl::Status ReadByRow(const Chunk& chunk, RowValues& rows);

  void DropRows(Piece& piece);

  const Table& table_;
  Frame frame_;
  std::optional<int> weights_;
  Grid grid_;
  std::vector<int> reasons_;  // For each row: a place in Piece::dropped, or -1.
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_PIECE_H_
