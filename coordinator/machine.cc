#include "coordinator/machine.h"

#include <algorithm>

#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

constexpr uint64_t kFirstEpoch = 1;

// After the end, members get this long to hang up. After a failure, those that have not joined get
// longer to come and hear of it, so that they do not wait for a coordinator that has left.
constexpr Time kHangUpTime = std::chrono::seconds(2);
constexpr Time kLatecomerTime = std::chrono::seconds(10);

}  // namespace

CoordinatorMachine::CoordinatorMachine(const Study& study, const Schedule& schedule,
                                       Transport& transport)
    : transport_(transport),
      names_(study.MemberNames()),
      patience_(study.network.patience),
      start_(MakeStart(kFirstEpoch, schedule)) {
  const std::string digest = Digest(study);
  for (const std::string& name : names_) members_.push_back({.expected = MakeJoin(digest, name)});
}

void CoordinatorMachine::OnMessage(StreamId stream, const v1::AttendRequest& message) {
  const auto found = attending_.find(stream);
  if (found == attending_.end()) {
    // A refused caller may have sent its failure behind its join.
    if (message.has_failed()) return;
    if (!message.has_join()) return transport_.Close(stream, "the first message must be a join");
    return Join(stream, message.join());
  }
  if (end_) return;
  const int member = found->second;
  const bool running = started_ && !members_[member].arrived && !members_[member].done;
  if (message.has_failed() && message.failed().fault() != v1::FAULT_UNSPECIFIED) {
    End(MakeOutcome(message.failed().fault(), member, message.failed().other()));
  } else if (message.has_arrived() && running) {
    Arrive(member, message.arrived().iteration());
  } else if (message.has_done() && running) {
    Done(member, message.done().fault());
  } else {
    End(MakeOutcome(v1::FAULT_PROTOCOL, member, member));
  }
}

void CoordinatorMachine::Join(StreamId stream, const v1::Join& join) {
  const auto member = std::find_if(members_.begin(), members_.end(), [&](const Member& m) {
    return m.expected.name_hash() == join.name_hash();
  });
  if (member == members_.end()) return Refuse(stream, v1::FAULT_UNKNOWN_MEMBER);
  if (member->stream != 0) return Refuse(stream, v1::FAULT_DUPLICATE_MEMBER);
  const int place = member - members_.begin();
  const bool same_version = join.version() == kProtocolVersion;
  if (!same_version || !SameStudy(join, member->expected)) {
    const v1::Fault fault = same_version ? v1::FAULT_OTHER_STUDY : v1::FAULT_OTHER_VERSION;
    End(MakeOutcome(fault, place));
    Refuse(stream, fault);
  } else if (end_) {
    transport_.Send(stream, *end_);
  } else if (started_) {
    return Refuse(stream, v1::FAULT_DUPLICATE_MEMBER);
  }
  member->joined = true;
  member->stream = stream;
  attending_[stream] = place;
  Log(LogLevel::kInfo, "{} joined", names_[place]);
  if (!end_) CallRoll();
}

void CoordinatorMachine::Refuse(StreamId stream, v1::Fault fault) {
  Log(LogLevel::kInfo, "refused a caller: {}", v1::Fault_Name(fault));
  v1::AttendResponse message;
  message.mutable_refused()->set_fault(fault);
  transport_.Send(stream, message);
}

void CoordinatorMachine::CallRoll() {
  v1::AttendResponse message;
  *message.mutable_roll() = Absentees();
  if (message.roll().absent().empty()) {
    started_ = true;
    *message.mutable_start() = start_;
  }
  Broadcast(message);
}

void CoordinatorMachine::Arrive(int member, int64_t iteration) {
  if (done_ > 0 || (arrived_ > 0 && iteration != barrier_)) {
    return End(MakeOutcome(v1::FAULT_PROTOCOL, member, member));
  }
  barrier_ = iteration;
  members_[member].arrived = true;
  if (++arrived_ < members_.size()) return;
  arrived_ = 0;
  for (Member& each : members_) each.arrived = false;
  released_ = iteration;
  v1::AttendResponse message;
  message.mutable_released()->set_iteration(iteration);
  Broadcast(message);
}

void CoordinatorMachine::Done(int member, v1::Fault fault) {
  if (arrived_ > 0) return End(MakeOutcome(v1::FAULT_PROTOCOL, member, member));
  members_[member].done = fault;
  if (++done_ < members_.size()) return;
  for (int i = 0; i < members_.size(); ++i) {
    if (members_[i].done != v1::FAULT_UNSPECIFIED) return End(MakeOutcome(*members_[i].done, i));
  }
  End(v1::Outcome());
}

void CoordinatorMachine::OnClosed(StreamId stream) {
  const auto found = attending_.find(stream);
  if (found == attending_.end()) return;
  const int member = found->second;
  attending_.erase(found);
  members_[member].stream = 0;
  if (!members_[member].done) End(MakeOutcome(v1::FAULT_GONE, member));
}

void CoordinatorMachine::Tick(Time now) {
  now_ = now;
  if (started_ || end_ || now < patience_) return;
  const v1::Roll roll = Absentees();
  End(MakeOutcome(v1::FAULT_ABSENT, 0, roll.absent(0)));
  ending_ = NeverJoined(roll, names_, patience_);
}

void CoordinatorMachine::Stop() {
  End(MakeOutcome(v1::FAULT_COORDINATOR_STOPPED));
  for (Member& member : members_) member.joined = true;
  leave_at_ = std::min(leave_at_, now_ + kHangUpTime);
}

void CoordinatorMachine::End(const v1::Outcome& outcome) {
  if (end_) return;
  *end_.emplace().mutable_end() = outcome;
  ending_ = Describe(outcome, names_);
  Broadcast(*end_);
  leave_at_ = now_ + kHangUpTime;
  if (outcome.fault() == v1::FAULT_ABSENT) {
    for (Member& member : members_) member.joined = true;  // They have had their time.
  } else if (!started_) {
    leave_at_ = std::max(leave_at_, std::min(now_ + kLatecomerTime, patience_));
    Log(LogLevel::kInfo, "{} Waiting a moment to tell latecomers.", Message(ending_));
  }
}

bool CoordinatorMachine::ended() const {
  return end_ && (now_ >= leave_at_ || (attending_.empty() && Absentees().absent().empty()));
}

void CoordinatorMachine::Broadcast(const v1::AttendResponse& message) {
  for (const auto& [stream, member] : attending_) transport_.Send(stream, message);
}

v1::Roll CoordinatorMachine::Absentees() const {
  v1::Roll roll;
  for (int i = 0; i < members_.size(); ++i) {
    if (!members_[i].joined) roll.add_absent(i);
  }
  return roll;
}

}  // namespace cofit
