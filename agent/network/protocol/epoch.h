// One attempt at a run, from a checkpoint: its masks, its network and the program.
#ifndef COFIT_AGENT_NETWORK_PROTOCOL_EPOCH_H_
#define COFIT_AGENT_NETWORK_PROTOCOL_EPOCH_H_

#include <functional>
#include <optional>

#include "absl/synchronization/mutex.h"
#include "agent/network/checkpoints.h"
#include "agent/network/protocol/collective.h"

namespace cofit {

// What a member brings to every epoch. What it points to must outlive the machine.
struct Participant {
  int self = 0;
  Program program;
  // If set, it runs when the program has succeeded, perhaps in several epochs. Its status is this
  // member's ending.
  std::function<absl::Status()> finish;
  Checkpoints* checkpoints = nullptr;  // Not null.
  const Identity* identity = nullptr;
  uint64_t incarnation = 0;  // Greater in a process that started later.
  size_t longest_vector = 0;
  // If set, it is held while the checkpoints change and while `finish` runs.
  absl::Mutex* output = nullptr;
  bool masked = true;  // Tests and benchmarks compare with false.
};

// The terms on which the coordinator opened an epoch.
struct EpochPlan {
  uint64_t number;
  int64_t iteration;
  Schedule live;
  Routes routes;
};

class Epoch {
 public:
  enum class State {
    kWaiting,       // For neighbours.
    kReady,         // For Compute().
    kAtBarrier,     // Its checkpoint is saved.
    kDone,          // status() is that of `finish`.
    kFailed,        // status() says why.
    kCannotResume,  // The checkpoint is gone.
  };

  // The links must be open.
  Epoch(const Study& study, const Schedule& agreed, EpochPlan plan, const Participant& member,
        Links& links);

  // Sends the program's newest request, and takes in what has arrived.
  State Advance();

  // Runs the program up to its next request. It touches no link, and may take minutes.
  void Compute();

  void Release() { state_ = State::kReady; }

  State state() const { return state_; }
  const absl::Status& status() const { return status_; }
  Network& network() { return network_; }

 private:
  State Step();
  State Begin();
  State Finish();

  const Participant& member_;
  EpochPlan plan_;
  Network network_;
  Masks masks_;
  Collective collective_;
  std::optional<Task<absl::Status>> task_;
  State state_ = State::kWaiting;
  bool posted_ = true;
  absl::Status status_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_PROTOCOL_EPOCH_H_
