// The column names that a model mentions, which help to find a table's header.
#ifndef COFIT_AGENT_DESIGN_EXPECTED_COLUMNS_H_
#define COFIT_AGENT_DESIGN_EXPECTED_COLUMNS_H_

#include <string>
#include <vector>

#include "agent/formula/syntax.h"
#include "common/study.h"

namespace cofit {

// A name may come more than once.
std::vector<std::string> ExpectedColumns(const Formula& formula, const ModelSettings& model);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_EXPECTED_COLUMNS_H_
