// A study's model as it applies to one table, and the rules for the values that it may meet.
#ifndef COFIT_AGENT_DESIGN_MODEL_H_
#define COFIT_AGENT_DESIGN_MODEL_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/huge_pages.h"
#include "agent/formula/coding.h"
#include "agent/table/text/table.h"
#include "common/study.h"

namespace cofit {

// Opens a site's table, knowing which columns the model will look for.
absl::StatusOr<Table> OpenTable(const ModelSettings& settings, const TableSettings& table);

// Visits all rows that `table` has left, until `visit` fails.
absl::Status VisitRows(Table& table, Table::RowVisitor visit);

// The formula's terms, with "." standing for the columns of `table`.
absl::StatusOr<ModelTerms> TermsFor(const ModelSettings& settings, const Table& table);

// The response, checked against the loss.
absl::StatusOr<Variable> CompileResponse(const ModelSettings& settings, const ModelTerms& terms);

// A block of rows that were read from a table.
struct InputBlock {
  std::string path;
  std::vector<int64_t> lines;  // Of each row.
  ColumnValues values;

  int rows() const { return static_cast<int>(lines.size()); }
};

// A fault, with its line, if `value` is not finite. It is that of `variable` in one row.
absl::Status CheckFinite(const Variable& variable, double value, const InputBlock& block, int row);

// The same for the response, which must also lie in the range of the loss.
absl::Status CheckResponse(LossKind loss, const Variable& response, double value,
                           const InputBlock& block, int row);

// The first such fault in a block.
absl::Status CheckResponses(LossKind loss, const Variable& response, std::span<const double> values,
                            const InputBlock& block);

inline constexpr char kNegativeWeight[] =
    "but a weight cannot be negative. Use 0 to leave a row out";

struct PredictorValues {
  HugePageVector x;                            // Rows by columns, column after column.
  std::vector<double> offset;                  // Empty if the model has none.
  std::vector<std::vector<double>> variables;  // As in Predictors.
};

// Fails unless every value is finite.
absl::StatusOr<PredictorValues> EvaluatePredictors(const Predictors& predictors,
                                                   const InputBlock& block);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_MODEL_H_
