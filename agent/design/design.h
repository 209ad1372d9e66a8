// A site's rows as numbers: what a table and a formula become.
#ifndef COFIT_AGENT_DESIGN_DESIGN_H_
#define COFIT_AGENT_DESIGN_DESIGN_H_

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/huge_pages.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Rows are kept and added up in blocks of this many, so that a sum has one order only.
inline constexpr int kBlockRows = 256;

struct RowBlock {
  int rows = 0;      // kBlockRows, but for a design's last block.
  HugePageVector x;  // rows by terms, column after column.
  std::vector<double> y;
  std::vector<double> weight;  // Positive; empty if the model has no weights.
  std::vector<double> offset;  // Empty if the model has no offset.

  std::span<const double> Column(int term) const {
    return std::span(x).subspan(static_cast<size_t>(term) * rows, rows);
  }
  double Weight(int row) const { return weight.empty() ? 1 : weight[row]; }
  double Offset(int row) const { return offset.empty() ? 0 : offset[row]; }
};

struct LevelCount {
  std::string column;
  std::string label;
  int64_t rows = 0;
};

// The rows that share a level, a side of an indicator, or a combination of those in one term.
struct CellCount {
  std::string name;  // "health[poor]:I(age > 8)[FALSE]"
  int64_t rows = 0;
};

struct Design {
  std::string response;
  std::vector<std::string> terms;  // In R's order.
  bool intercept = false;          // If so, term 0 is "intercept", a column of ones.
  bool terms_from_table = false;   // The formula has a ".", so sites may differ in their terms.
  std::vector<RowBlock> blocks;    // Every value is finite.
  int64_t rows = 0;                // At least 1.
  // Every level of each categorical column in a term, by column name and then as declared.
  std::vector<LevelCount> levels;
  std::vector<CellCount> cells;  // Those that occur, in the terms and the response.
  std::vector<CellCount> gates;  // The same inside computed terms; see gates.h.
  bool computed = false;         // Some variable is a function of columns, not a column.
  int64_t dropped = 0;
  std::map<std::string, int64_t> dropped_by_reason;  // "missing age"; a row has one reason.
};

// Reads the table and applies the model's formula, levels and weights. The response is checked
// against the range of the model's loss. The result is the same for any number of threads.
absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& table);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_DESIGN_H_
