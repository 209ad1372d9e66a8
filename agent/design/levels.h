// Takes the levels of categorical columns from tables that are all on this machine. An agent must
// not use this: its labels would reach the other members.
#ifndef COFIT_AGENT_DESIGN_LEVELS_H_
#define COFIT_AGENT_DESIGN_LEVELS_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

struct FoundLevels {
  Levels levels;
  // Labels that only incomplete rows have. They are no levels, so they must be read as missing.
  std::vector<std::string> unused;
};

// The levels of each column that the model uses and does not declare, if no table has a number in
// it or it stands in factor(). As in R, only complete rows count. Gives none if a table is a pipe,
// which can be read only once.
absl::StatusOr<FoundLevels> FindLevels(const ModelSettings& model,
                                       std::span<const TableSettings> tables);

// The line that declares them under [model].
std::string LevelsLine(const std::string& column, const std::vector<std::string>& labels);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_LEVELS_H_
