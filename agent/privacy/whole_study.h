// The rules for a study of several analyses, whose totals can be set against each other.
#ifndef COFIT_AGENT_PRIVACY_WHOLE_STUDY_H_
#define COFIT_AGENT_PRIVACY_WHOLE_STUDY_H_

#include "agent/privacy/row_rules.h"

namespace cofit {

// The parts have passed one by one, with the decisions `own`.
Decisions JudgeWholeStudy(const PolicySettings& policy, const Declaration& study,
                          const Decisions& own, Effort effort);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_WHOLE_STUDY_H_
