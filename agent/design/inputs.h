// A study's model as it applies to one table, and the rules for the values that it may meet.
#ifndef COFIT_AGENT_DESIGN_INPUTS_H_
#define COFIT_AGENT_DESIGN_INPUTS_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/family/loss.h"
#include "agent/formula/coding.h"
#include "agent/table/scan.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// The columns that the model uses, as far as the study alone tells: those that "." stands for are
// missing.
std::vector<std::string> NamedColumns(const ModelSettings& model);

// A site's table, and the formula's terms with "." standing for its columns.
struct ModelTable {
  std::unique_ptr<ColumnSource> source;
  ModelTerms terms;
};

absl::StatusOr<ModelTable> OpenModelTable(const ModelSettings& model, const TableSettings& table);

// The response, checked against the loss.
absl::StatusOr<Variable> CompileResponse(const ModelSettings& model, const ModelTerms& terms);

// Rows that were read from a table, as a formula's variables take them.
struct InputBlock {
  std::string path;
  std::vector<int64_t> lines;  // Of each row.
  ColumnValues values;

  int rows() const { return static_cast<int>(lines.size()); }
  void Clear();
  // Adds the rows `from` up to `to` of one of the scan's batches, less the columns read as text.
  void Append(const TableScan& scan, const Batch& batch, size_t from, size_t to);
};

// A fault, with its line, if `value` is not finite. It is that of `variable` in one row.
absl::Status CheckFinite(const Variable& variable, double value, const InputBlock& block, int row);

// The same for the response, which must also lie in the range of the loss.
absl::Status CheckResponse(const Loss& loss, const Variable& response, double value,
                           const InputBlock& block, int row);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_INPUTS_H_
