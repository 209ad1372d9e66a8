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
  Checkpoints& checkpoints = *member_.checkpoints;
  const auto unless_failed = [&](absl::Status status, State next) {
    status_ = std::move(status);
    return status_.ok() ? next : State::kFailed;
  };
  if (task_) {
    network_.Resume();
  } else {
    std::optional<Vector> state = checkpoints.At(plan_.iteration);
    if (!state) return State::kCannotResume;
    if (status_ = checkpoints.GoBackTo(plan_.iteration); !status_.ok()) return State::kFailed;
    network_.KeepState(*std::move(state));
    task_.emplace(member_.program(network_)).Start();
  }

  if (task_->done()) {
    if (status_ = task_->value(); !status_.ok()) return State::kFailed;
    if (member_.finish) status_ = member_.finish();
    if (status_.ok()) status_ = checkpoints.Reach(Checkpoints::Stage::kHasResult);
    // A result that could not be written is a reason to keep everyone's checkpoints.
    return status_.ok() || HasNoAnswer(status_) ? State::kDone : State::kFailed;
  }
  const Request& request = network_.request();
  if (request.kind == Request::Kind::kBarrier) {
    return unless_failed(checkpoints.Save(request.iteration, request.state), State::kAtBarrier);
  }
  if (request.values.size() > member_.longest_vector) {
    return unless_failed(BadInput("a vector of {} numbers is too long to send. Use fewer terms.",
                                  request.values.size()),
                         State::kFailed);
  }
  return unless_failed(CheckValues(request), State::kWaiting);
}

}  // namespace cofit
