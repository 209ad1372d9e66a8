// What a study asks, for someone who reads no formulas.
#ifndef COFIT_AGENT_FEDERATION_QUESTIONS_H_
#define COFIT_AGENT_FEDERATION_QUESTIONS_H_

#include <string>
#include <vector>

#include "common/study.h"

namespace cofit {

// A sentence or two for each analysis, and for each thing that they share.
std::vector<std::string> QuestionsInWords(const Study& study);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_QUESTIONS_H_
