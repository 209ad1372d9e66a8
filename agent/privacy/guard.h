#ifndef COFIT_AGENT_PRIVACY_GUARD_H_
#define COFIT_AGENT_PRIVACY_GUARD_H_

#include <string_view>

#include "absl/status/status.h"
#include "agent/privacy/decision.h"
#include "common/site.h"

namespace cofit {

// A site's say in what a run finds out only on its way. Every run has one.
class Guard {
 public:
  virtual ~Guard() = default;

  virtual const PolicySettings& policy() const = 0;
  // What the policy decided before the run.
  virtual const Decisions& decisions() const = 0;
  // If not, the guard only looks on, and the run sends all that it would without one.
  virtual bool enforces() const = 0;

  // Comes before any sum that the subject bears on. An error ends the run.
  virtual absl::Status Review(std::string_view subject, const Decisions& decisions) = 0;

  // Comes before the first sum of the rows' values.
  virtual absl::Status WillRelease() = 0;
};

// For a run whose rows are all in one place already.
class NoGuard : public Guard {
 public:
  const PolicySettings& policy() const override { return policy_; }
  const Decisions& decisions() const override { return decisions_; }
  bool enforces() const override { return false; }
  absl::Status Review(std::string_view, const Decisions&) override { return absl::OkStatus(); }
  absl::Status WillRelease() override { return absl::OkStatus(); }

 protected:
  PolicySettings policy_{.min_rows = 0, .min_level_rows = 0, .min_members = 0};
  Decisions decisions_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_GUARD_H_
