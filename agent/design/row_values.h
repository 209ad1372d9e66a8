// What a model takes from a row beside its predictors, and the rules for those values. A fit and
// `cofit check` both go by this list.
#ifndef COFIT_AGENT_DESIGN_ROW_VALUES_H_
#define COFIT_AGENT_DESIGN_ROW_VALUES_H_

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/design/input_scan.h"
#include "agent/design/inputs.h"

namespace cofit {

struct RowValue {
  // Where a block keeps it. One with kNone is only checked.
  enum class Field {
    kNone,
    kResponse,
    kEvent,
    kTime,
    kStart,
    kTrials,
    kWeight,
    kFrequency,
    kFold,
    kCluster,
    kStratum
  };

  // The fault of its value in one row, with the line.
  absl::Status Check(double value, const InputBlock& block, int row) const;

  Field field = Field::kNone;
  Variable variable;
  std::string what = {};  // As in "the response".
  // Why a finite value cannot be, and the remedy; empty if it can. May be null.
  std::function<std::string_view(double)> fault = nullptr;
  std::string zero_reason = {};  // If set, a row in which it is zero is dropped for this reason.
};

// The response's values, checked against the loss.
absl::StatusOr<std::vector<RowValue>> CompileResponse(const ModelSettings& model,
                                                      const ParsedModel& parsed);

// The strata, weights, frequencies, cluster and folds.
absl::StatusOr<std::vector<RowValue>> CompileGrouping(const ModelSettings& model,
                                                      const ParsedModel& parsed);

absl::Status SelectRowValue(const RowValue& value, InputScan& scan);

// Checks each value in each row, and keeps it in the block.
absl::Status FillRowValues(const std::vector<RowValue>& values, const InputBlock& input,
                           RowBlock& block);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_ROW_VALUES_H_
