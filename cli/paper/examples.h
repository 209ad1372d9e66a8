// The numerical examples of Romao, Margellos, Notarstefano and Papachristodoulou, "Subgradient
// averaging for multi-agent optimisation with different constraint sets". docs/paper.md gives
// their settings.
#ifndef COFIT_CLI_PAPER_EXAMPLES_H_
#define COFIT_CLI_PAPER_EXAMPLES_H_

#include <cstdint>
#include <map>
#include <string>

#include "absl/status/statusor.h"

namespace cofit::paper {

struct Example {
  std::string summary;                       // For standard output.
  std::map<std::string, std::string> files;  // Contents by name.
};

// The seed decides the rows, the boxes and the random graphs. Example 1 has none of these.
absl::StatusOr<Example> TwoBoxes(uint64_t seed);
absl::StatusOr<Example> RobustRegression(uint64_t seed);
absl::StatusOr<Example> SparseRegression(uint64_t seed);

}  // namespace cofit::paper

#endif  // COFIT_CLI_PAPER_EXAMPLES_H_
