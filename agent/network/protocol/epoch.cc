#include "agent/network/protocol/epoch.h"

#include <utility>

#include "common/error.h"

namespace cofit {

Epoch::Epoch(const Study& study, const Schedule& agreed, EpochPlan plan, const Participant& member,
             Links& links)
    : member_(member),
      plan_(std::move(plan)),
      network_(agreed, member.self, study.network.barrier_every, &plan_.live),
      masks_(study, plan_.number, member.self, member.identity),
      collective_(network_, links, plan_.routes, member.masked ? &masks_ : nullptr) {
  collective_.BeginOffers();
}

Epoch::State Epoch::Advance() {
  if (state_ != State::kWaiting) return state_;
  if (!std::exchange(posted_, true)) collective_.Begin();
  if (collective_.Continue()) state_ = State::kReady;
  return state_;
}

void Epoch::Compute() {
  state_ = Step();
  posted_ = false;
}

Epoch::State Epoch::Step() {
  if (task_) {
    network_.Resume();
  } else if (const State begun = Begin(); begun != State::kReady) {
    return begun;
  }
  if (task_->done()) return Finish();

  const Request& request = network_.request();
  if (request.kind == Request::Kind::kBarrier && request.refusal.ok()) {
    const absl::MutexLockMaybe lock(member_.output);
    status_ = member_.checkpoints->Save(request.iteration, request.state);
    return status_.ok() ? State::kAtBarrier : State::kFailed;
  }
  status_ = request.values.size() <= member_.longest_vector
                ? CheckRequest(request)
                : BadInput("a vector of {} numbers is too long to send. Use fewer terms.",
                           request.values.size());
  return status_.ok() ? State::kWaiting : State::kFailed;
}

// Starts the program from the epoch's checkpoint.
Epoch::State Epoch::Begin() {
  std::optional<std::vector<double>> state = member_.checkpoints->At(plan_.iteration);
  if (!state) return State::kCannotResume;
  {
    const absl::MutexLockMaybe lock(member_.output);
    status_ = member_.checkpoints->GoBackTo(plan_.iteration);
  }
  if (!status_.ok()) return State::kFailed;
  network_.KeepState(*std::move(state));
  task_.emplace(member_.program(network_)).Start();
  return State::kReady;
}

Epoch::State Epoch::Finish() {
  if (status_ = task_->value(); !status_.ok()) return State::kFailed;
  const absl::MutexLockMaybe lock(member_.output);
  if (member_.finish) status_ = member_.finish();
  if (status_.ok()) status_ = member_.checkpoints->Reach(Checkpoints::Stage::kHasResult);
  // A result that could not be written is a reason to keep everyone's checkpoints.
  return status_.ok() || HasNoAnswer(status_) ? State::kDone : State::kFailed;
}

}  // namespace cofit
