// One pass over a site's rows. Every statistic of a regression is made of such passes.
#ifndef COFIT_AGENT_DESIGN_ROW_PASS_H_
#define COFIT_AGENT_DESIGN_ROW_PASS_H_

#include <cstdint>
#include <vector>

#include "absl/functional/function_ref.h"
#include "agent/design/coordinates.h"
#include "agent/design/design.h"
#include "agent/linalg/kernels.h"

namespace cofit {

// What a pass reads and adds up. Below, a is a row in the pass's coordinates.
struct PassPlan {
  View point;      // If set, each row's eta = a'point + offset is worked out.
  View direction;  // If set, so is change = a'direction.
  int scalars = 0;
  int vectors = 0;        // Sums of w * factor * a.
  int matrices = 0;       // Sums of w * factor * a a', with factors that are not negative.
  double scale = 1;       // w is this times the row's weight.
  int without_fold = -1;  // Its rows have a w of 0.
};

// One block's part in a pass. The visitor fills in every factor, and adds to the scalars.
struct BlockVisit {
  const RowBlock& block;
  int64_t first_row;
  View w;
  View eta;
  View change;
  Slice scalars;
  std::span<const Slice> vector_factors;
  std::span<const Slice> matrix_factors;
};

struct RowSums {
  Vector scalars;
  std::vector<Vector> vectors;
  std::vector<Matrix> matrices;
};

// The visitor runs on several threads, and may change only what belongs to its own block.
RowSums PassOverRows(const Design& design, const Coordinates& coordinates, const PassPlan& plan,
                     absl::FunctionRef<void(const BlockVisit&)> visit);

// What a kernel should fetch while it works on this block.
Upcoming After(const std::vector<RowBlock>& blocks, size_t block);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_ROW_PASS_H_
