// Turns a site's rows into its share of the pooled problem.
#ifndef COFIT_AGENT_MODEL_SETUP_SET_UP_H_
#define COFIT_AGENT_MODEL_SETUP_SET_UP_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "agent/model/penalty.h"
#include "agent/model/regression.h"
#include "agent/model/setup/term_scales.h"
#include "common/study.h"

namespace cofit {

// In whitened coordinates, whatever the method's are.
struct RoughFit {
  Coordinates coordinates;
  Vector theta;
  Penalty penalty;  // For an objective whose mean over the members is the pooled one.
};

struct RegressionSetUp : SetUp {
  std::unique_ptr<RegressionObjective> objective;
  std::optional<RoughFit> rough;  // If the loss's width is still to be chosen.
};

// Which sums the set-up takes after the means. It follows from the study alone.
struct SetUpPlan {
  SetUpPlan(const Study& study, const Loss& loss);

  bool exact;
  // The objective is then in whitened coordinates, and the members' costs have the pooled one as
  // their mean. Otherwise it is the plain sum of row losses on the raw coefficients.
  bool precondition;
  bool chooses_width;
  bool gram;
  bool robust_fit;
  bool reweighted_fit;
};

// NoAnswer() means collinear terms or a level with no row, and is the same at every member.
// `places` is as Design::places, as the members have agreed them.
Task<absl::StatusOr<RegressionSetUp>> SetUpRegression(Network& network, const Study& study,
                                                      const Design& design,
                                                      std::shared_ptr<const Loss> loss,
                                                      bool constrained,
                                                      std::span<const int> places);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_SET_UP_H_
