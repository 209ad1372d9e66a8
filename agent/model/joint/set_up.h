// Turns a site's rows into its share of a joint likelihood.
#ifndef COFIT_AGENT_MODEL_JOINT_SET_UP_H_
#define COFIT_AGENT_MODEL_JOINT_SET_UP_H_

#include <memory>

#include "absl/status/statusor.h"
#include "agent/model/joint/form.h"
#include "agent/model/joint/objective.h"
#include "agent/model/setup/term_scales.h"

namespace cofit {

inline constexpr Topic kStartTopic{"start", Content::kSetUp};

struct JointSetUp : SetUp {
  std::unique_ptr<JointObjective> objective;
  const ModelLikelihood* likelihood = nullptr;  // The objective's.
};

// `places` is as Design::places, as the members have agreed them. NoAnswer() is the same at every
// member. The form and the design must outlive the set-up, and `watch` may be null.
Task<absl::StatusOr<JointSetUp>> SetUpJoint(Network& network, const Study& study,
                                            const JointForm& form, const Design& design,
                                            std::span<const int> places, bool constrained,
                                            RowWatch* watch);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_SET_UP_H_
