// Chooses the penalty's lambda by cross-validation, as R's cv.glmnet chooses lambda.min. Each
// fold's fit starts from its fit at the last lambda, and the folds share their rounds.
#ifndef COFIT_AGENT_SOLVE_CROSS_VALIDATION_H_
#define COFIT_AGENT_SOLVE_CROSS_VALIDATION_H_

#include <map>
#include <optional>

#include "agent/model/setup/term_scales.h"
#include "agent/solve/solve.h"

namespace cofit {

inline constexpr Topic kFoldsTopic{"cross-validation", Content::kSetUp};

size_t LongestFoldsSum(const CrossValidationSettings& settings, size_t terms, size_t parameters);

// The fit without each fold, by that fold's number, under the set-up's own lambda. Nothing if one
// fails, which is noted as the result's ending.
Task<std::optional<std::map<int, Vector>>> FitWithoutEachFold(
    Network& network, const SiteData& data, const RowsObjective& objective, const SetUp& set_up,
    const CrossValidationSettings& folds, Result& result);

// Notes the curve and its best lambda in the result, and gives the set-up that penalty. If a fit
// fails, it notes that as the result's ending. `saturated` is this site's deviance less twice its
// weighted loss, which is the same at any estimates.
Task<void> CrossValidate(Network& network, const SiteData& data, const RowsObjective& objective,
                         double saturated, SetUp& set_up, Result& result);

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_CROSS_VALIDATION_H_
