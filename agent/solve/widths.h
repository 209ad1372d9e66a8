// Chooses the width of a robust loss's corner from the data, by turns with the fit that it gives.
// docs/objective.md has the equations.
#ifndef COFIT_AGENT_SOLVE_WIDTHS_H_
#define COFIT_AGENT_SOLVE_WIDTHS_H_

#include "absl/status/status.h"
#include "agent/model/setup/set_up.h"
#include "agent/network/network.h"

namespace cofit {

inline constexpr Topic kWidthsTopic{"widths", Content::kSetUp};

size_t LongestWidthsSum(size_t terms);

// Gives the set-up's objective its widths, and the set-up the fit and the spread that go with them.
// The sites' constraints have no say in this. NoAnswer() is the same at every member.
Task<absl::Status> ChooseWidths(Network& network, RegressionSetUp& set_up);

}  // namespace cofit

#endif  // COFIT_AGENT_SOLVE_WIDTHS_H_
