// What the coordinator's machine shows of itself.
#include <algorithm>

#include "coordinator/machine.h"

namespace cofit {

v1::MemberState CoordinatorMachine::StateOf(const Member& member) const {
  if (member.done || (member.told && ending_.ok())) return v1::MEMBER_STATE_DONE;
  if (member.stream == 0) return v1::MEMBER_STATE_ABSENT;
  if (!running_ || end_) return v1::MEMBER_STATE_JOINED;
  return member.arrived ? v1::MEMBER_STATE_AT_BARRIER : v1::MEMBER_STATE_COMPUTING;
}

v1::StatusResponse CoordinatorMachine::Snapshot() const {
  v1::StatusResponse status;
  *status.mutable_study() = members_.front().expected.study();
  status.set_phase(end_ ? v1::PHASE_ENDED : running_ ? v1::PHASE_RUNNING : v1::PHASE_WAITING);
  status.set_epoch(epoch_);
  status.set_iteration(released_);
  for (int place = 0; place < members_.size(); ++place) {
    const Member& member = members_[place];
    status.add_members(StateOf(member));
    const bool awaited = end_ ? !member.told : !member.ready;
    if (awaited || StateOf(member) == v1::MEMBER_STATE_COMPUTING) status.add_awaited(place);
  }
  for (const auto& [low, high] : links_.dead()) {
    v1::Edge& edge = *status.add_dead_links();
    edge.set_low(low);
    edge.set_high(high);
  }
  if (end_) *status.mutable_outcome() = end_->end();
  return status;
}

Vitals CoordinatorMachine::vitals() const {
  using Phase = Vitals::Phase;
  return {.phase = end_ ? Phase::kEnding : (running_ ? Phase::kRunning : Phase::kWaiting),
          .epoch = epoch_,
          .iteration = released_,
          .members = std::ssize(members_),
          .members_present = std::ssize(attending_),
          .dead_links = std::ssize(links_.dead()),
          .restarts = halts_};
}

}  // namespace cofit
