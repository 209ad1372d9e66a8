// Where a member keeps what it needs to go on after a restart.
#ifndef COFIT_AGENT_NETWORK_CHECKPOINTS_H_
#define COFIT_AGENT_NETWORK_CHECKPOINTS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "agent/linalg/linalg.h"

namespace cofit {

// This class keeps the last two checkpoints in memory, which serves as long as the process lives. A
// subclass makes them last, by overriding Persist().
class Checkpoints {
 public:
  enum class Stage {
    kNew,
    kRunning,
    kHasResult,  // The result is written, but others may still need this member.
    kFinished,   // Every member has its result.
  };

  virtual ~Checkpoints() = default;

  Stage stage() const { return stage_; }

  // The iterations that a run can go on from, the newest first. Iteration 0 is implied.
  std::vector<int64_t> Held() const;

  // The state at an iteration: empty for 0, and nothing if it is not held.
  std::optional<std::vector<double>> At(int64_t iteration) const;

  // Forgets all that came after that iteration, since the schedule may now differ.
  absl::Status GoBackTo(int64_t iteration);

  absl::Status Save(int64_t iteration, View state);
  absl::Status Reach(Stage stage);

 protected:
  // Makes the fields below last. Each change is followed by a call.
  virtual absl::Status Persist() { return absl::OkStatus(); }

  Stage stage_ = Stage::kNew;
  std::map<int64_t, std::vector<double>> states_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_CHECKPOINTS_H_
