// The part of a result file that scores new rows.
#ifndef COFIT_AGENT_PREDICT_FITTED_MODEL_H_
#define COFIT_AGENT_PREDICT_FITTED_MODEL_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/coding.h"
#include "agent/predict/outcome.h"
#include "common/study.h"

namespace cofit {

struct FittedModel {
  ModelSettings settings;  // Those that bear on a prediction.
  Levels levels;           // The study's, and those of `site` if it was the member's name.
  // They read no column that only the response, the strata, the subset or the weights use.
  Predictors predictors;
  std::vector<Variable> subsets;
  Outcome outcome;
  std::vector<std::string> caveats;  // What the user should know of its predictions.
};

// NoAnswer() if the fit ended with no trustworthy answer. `analysis` names one of a study's
// several.
absl::StatusOr<FittedModel> ReadFittedModel(const std::string& path,
                                            const std::string& analysis = "");

}  // namespace cofit

#endif  // COFIT_AGENT_PREDICT_FITTED_MODEL_H_
