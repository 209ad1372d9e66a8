// Scores the rows of a table with a fitted model.
#ifndef COFIT_AGENT_PREDICT_PREDICT_H_
#define COFIT_AGENT_PREDICT_PREDICT_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "agent/predict/fitted_model.h"
#include "common/site.h"

namespace cofit {

struct Predictions {
  std::string csv;       // The table's columns, then those of the model's outcome.
  int64_t unscored = 0;  // Rows that have no prediction; those cells are empty there.
};

absl::StatusOr<Predictions> Predict(const FittedModel& model, const TableSettings& settings);

}  // namespace cofit

#endif  // COFIT_AGENT_PREDICT_PREDICT_H_
