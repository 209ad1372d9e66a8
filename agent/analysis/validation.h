// How well a model predicts rows that it was not fitted to.
#ifndef COFIT_AGENT_ANALYSIS_VALIDATION_H_
#define COFIT_AGENT_ANALYSIS_VALIDATION_H_

#include "agent/analysis/model.h"

namespace cofit {

inline constexpr Topic kValidationTopic{"validation", Content::kResult};

void DeclareValidation(const CrossValidationSettings& folds, size_t terms,
                       Declaration& declaration);

struct ValidationRun {
  Network& network;
  const SiteData& data;
  const RowsObjective& objective;
  const SetUp& set_up;
  const Loss& loss;
  const CrossValidationSettings& folds;
  RowWatch* watch;     // May be null.
  int64_t least_rows;  // That a bin of this site's scores may have.
};

// Notes the validation in the result, or else why there is none.
Task<void> Validate(ValidationRun run, Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_VALIDATION_H_
