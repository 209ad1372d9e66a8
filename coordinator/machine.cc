#include "coordinator/machine.h"

#include <algorithm>

#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

// After a failure, members get this long to hang up. Those that may yet start get longer to come
// and hear of the end, so that they do not wait for a coordinator that has left.
constexpr Time kHangUpTime = std::chrono::seconds(2);
constexpr Time kLatecomerTime = std::chrono::seconds(10);

// A link that opens, but has ended this many epochs in a row, counts as dead.
constexpr int kMostSetbacks = 3;

bool Holds(const v1::Join& join, int64_t iteration) {
  return join.newest_checkpoint() == iteration || join.previous_checkpoint() == iteration;
}

}  // namespace

CoordinatorMachine::CoordinatorMachine(const Study& study, const Schedule& schedule,
                                       Transport& transport, bool succeeded)
    : transport_(transport),
      names_(study.MemberNames()),
      patience_(study.network.patience),
      links_(study, schedule) {
  const std::string digest = RunDigest(study);
  for (const std::string& name : names_) members_.push_back({.expected = MakeJoin(digest, name)});
  if (!succeeded) return;
  end_.emplace().mutable_end();
  leave_at_ = std::min(kLatecomerTime, patience_);
}

void CoordinatorMachine::OnMessage(StreamId stream, const v1::AttendRequest& message) {
  const auto found = attending_.find(stream);
  if (found == attending_.end()) {
    if (message.has_join()) return Admit(stream, message.join());
    return transport_.Close(stream, "the first message must be a join");
  }
  const int place = found->second;
  Member& member = members_[place];
  if (end_) {
    if (!message.has_left()) return;
    member.told = true;
    return Drop(place, "the run is over");
  }
  if (message.has_failed() && message.failed().fault() != v1::FAULT_UNSPECIFIED) {
    return End(MakeOutcome(message.failed().fault(), place, message.failed().other()));
  }
  if (message.has_trouble()) return HearTrouble(place, message.trouble());
  // What a member sent before it heard of a halt is void.
  if (!member.ready) return message.has_join() ? Join(place, message.join()) : void();
  const bool computing = running_ && !member.arrived && !member.done;
  if (message.has_arrived() && computing) return Arrive(place, message.arrived().iteration());
  if (message.has_done() && computing) return Done(place, message.done().fault());
  Drop(place, "it sent a message out of turn");
}

void CoordinatorMachine::Admit(StreamId stream, const v1::Join& join) {
  const auto member = std::find_if(members_.begin(), members_.end(), [&](const Member& m) {
    return m.expected.name_hash() == join.name_hash();
  });
  if (member == members_.end()) return Refuse(stream, v1::FAULT_UNKNOWN_MEMBER);
  const int place = static_cast<int>(member - members_.begin());
  const v1::Fault mismatch = join.version() != kProtocolVersion   ? v1::FAULT_OTHER_VERSION
                             : !SameStudy(join, member->expected) ? v1::FAULT_OTHER_STUDY
                                                                  : v1::FAULT_UNSPECIFIED;
  // A process that cannot take part does not push out one that can.
  const bool unfit =
      mismatch != v1::FAULT_UNSPECIFIED || join.has_failure() || join.stage() == v1::STAGE_FINISHED;
  if (unfit && member->stream != 0 && join.incarnation() != member->join.incarnation() && !end_) {
    return Refuse(stream,
                  mismatch != v1::FAULT_UNSPECIFIED ? mismatch : v1::FAULT_DUPLICATE_MEMBER);
  }
  if (!TakePlace(place, stream, join)) return;
  if (mismatch != v1::FAULT_UNSPECIFIED) {
    Refuse(stream, mismatch);
    const int version = mismatch == v1::FAULT_OTHER_VERSION ? join.version() : 0;
    return End(MakeOutcome(mismatch, place, version));
  }
  if (!end_) return Join(place, join);

  if (join.stage() == v1::STAGE_FINISHED) {
    member->told = true;
    Drop(place, "the run is over");
  } else if (ending_.ok() && !member->done && join.stage() != v1::STAGE_HAS_RESULT) {
    Refuse(stream, v1::FAULT_COORDINATOR_FINISHED);
  } else {
    transport_.Send(stream, *end_);
  }
}

// A newer process, or a newer stream of the same one, replaces the old without waiting for it to
// time out.
bool CoordinatorMachine::TakePlace(int place, StreamId stream, const v1::Join& join) {
  Member& member = members_[place];
  if (member.stream != 0) {
    if (join.incarnation() < member.join.incarnation()) {
      Refuse(stream, v1::FAULT_DUPLICATE_MEMBER);
      return false;
    }
    const StreamId old = member.stream;
    if (join.incarnation() == member.join.incarnation()) {
      transport_.Close(old, "the member has called again");
    } else {
      Refuse(old, v1::FAULT_DUPLICATE_MEMBER);
    }
    OnClosed(old);
  }
  member.join = join;
  member.stream = stream;
  attending_[stream] = place;
  links_.ReviveAll(place);
  setbacks_ = 0;
  Log(LogLevel::kInfo, "{} joined", names_[place]);
  return true;
}

void CoordinatorMachine::Refuse(StreamId stream, v1::Fault fault) {
  Log(LogLevel::kInfo, "refused a caller: {}", v1::Fault_Name(fault));
  v1::AttendResponse message;
  message.mutable_refused()->set_fault(fault);
  transport_.Send(stream, message);
}

void CoordinatorMachine::Drop(int place, const std::string& reason) {
  const StreamId stream = members_[place].stream;
  transport_.Close(stream, reason);
  OnClosed(stream);
}

void CoordinatorMachine::OnClosed(StreamId stream) {
  const auto found = attending_.find(stream);
  if (found == attending_.end()) return;
  const int place = found->second;
  attending_.erase(found);
  Member& member = members_[place];
  member.stream = 0;
  if (end_) member.told |= !ending_.ok();
  if (end_ || member.join.stage() == v1::STAGE_FINISHED) return;
  Log(LogLevel::kWarning, "lost member {}; waiting for it", Quoted(names_[place]));
  member.ready = false;
  Halt();
  CallRoll();
}

void CoordinatorMachine::Join(int place, const v1::Join& join) {
  Member& member = members_[place];
  member.join = join;
  if (join.has_failure() && join.failure().fault() != v1::FAULT_UNSPECIFIED) {
    return End(MakeOutcome(join.failure().fault(), place, join.failure().other()));
  }
  member.ready = true;
  member.told = join.stage() == v1::STAGE_FINISHED;
  if (member.told) Drop(place, "this member has finished");
  CallRoll();
  Open();
}

void CoordinatorMachine::CallRoll() {
  v1::AttendResponse message;
  *message.mutable_roll() = Absentees();
  if (!message.roll().absent().empty()) Broadcast(message);
}

void CoordinatorMachine::Open() {
  if (running_ || end_ || now_ < open_at_ || !All([](const Member& m) { return m.ready; })) return;
  if (All([](const Member& m) { return m.join.stage() != v1::STAGE_UNSPECIFIED; })) return End({});
  released_ = 0;
  for (int place = 0; place < members_.size(); ++place) {
    const v1::Join& join = members_[place].join;
    if (join.stage() == v1::STAGE_FINISHED)
      return End(MakeOutcome(v1::FAULT_MEMBER_FINISHED, place));
    epoch_ = std::max(epoch_, join.epoch());
  }
  for (const int64_t held :
       {members_[0].join.previous_checkpoint(), members_[0].join.newest_checkpoint()}) {
    const auto holds = [=](const Member& member) { return Holds(member.join, held); };
    if (std::all_of(members_.begin(), members_.end(), holds)) released_ = std::max(released_, held);
  }
  running_ = true;
  opened_at_ = now_;
  link_returned_ = false;
  v1::AttendResponse message;
  *message.mutable_start() = MakeStart(++epoch_, released_, links_.Live());
  Log(LogLevel::kInfo, "epoch {} starts at iteration {}", epoch_, released_);
  Broadcast(message);
}

void CoordinatorMachine::Halt() {
  if (!std::exchange(running_, false)) return;
  ++halts_;
  waiting_since_ = now_;
  for (Member& member : members_) {
    member.ready = member.arrived = false;
    member.done.reset();
  }
  v1::AttendResponse message;
  message.mutable_halt();
  Broadcast(message);
}

void CoordinatorMachine::Arrive(int place, int64_t iteration) {
  const bool first = All([](const Member& m) { return !m.arrived; });
  if (!All([](const Member& m) { return !m.done; }) || (!first && iteration != barrier_)) {
    return End(MakeOutcome(v1::FAULT_PROTOCOL, place, place));
  }
  barrier_ = iteration;
  members_[place].arrived = true;
  if (!All([](const Member& m) { return m.arrived; })) return;
  for (Member& member : members_) member.arrived = false;
  released_ = iteration;
  setbacks_ = 0;
  Log(LogLevel::kDebug, "all have passed iteration {}", iteration);
  // Every member has just saved this barrier, so a new epoch loses nothing.
  if (link_returned_) return Halt();
  v1::AttendResponse message;
  message.mutable_released()->set_iteration(iteration);
  Broadcast(message);
}

void CoordinatorMachine::Done(int place, v1::Fault fault) {
  if (!All([](const Member& m) { return !m.arrived; }))
    return End(MakeOutcome(v1::FAULT_PROTOCOL, place, place));
  members_[place].done = fault;
  if (!All([](const Member& m) { return m.done.has_value(); })) return;
  for (int i = 0; i < members_.size(); ++i) {
    if (members_[i].done != v1::FAULT_UNSPECIFIED) return End(MakeOutcome(*members_[i].done, i));
  }
  End({});
}

void CoordinatorMachine::HearTrouble(int place, const v1::Trouble& trouble) {
  if (trouble.other() >= members_.size()) return Drop(place, "it named no member");
  const int other = static_cast<int>(trouble.other());
  const std::string link =
      fmt::format("the link between {} and {}", Quoted(names_[place]), Quoted(names_[other]));
  const auto bury = [&] {
    if (members_[other].stream == 0 || !links_.Bury(place, other)) return false;
    Log(LogLevel::kWarning, "{} is dead; going on without it", link);
    return true;
  };
  if (trouble.kind() == v1::TROUBLE_KIND_LINK_UP) {
    if (!links_.Revive(place, other)) return;
    Log(LogLevel::kWarning, "{} is back", link);
    link_returned_ = true;
    return;
  }
  if (trouble.kind() == v1::TROUBLE_KIND_LINK_DOWN) {
    if (bury()) Halt();
    return;
  }
  if (!running_) return;

  if (now_ - opened_at_ > patience_) setbacks_ = 0;
  if (setbacks_++ == 0) first_setback_ = now_;
  if (setbacks_ >= kMostSetbacks && !bury() && now_ - first_setback_ > patience_) {
    const bool broke = trouble.kind() == v1::TROUBLE_KIND_PROTOCOL;
    return End(MakeOutcome(broke ? v1::FAULT_PROTOCOL : v1::FAULT_LINK, place, other));
  }
  open_at_ = now_ + std::min(Time(10) * (1 << std::min(setbacks_, 7)), patience_ / 4);
  Halt();
}

void CoordinatorMachine::Tick(Time now) {
  now_ = now;
  Open();
  if (running_ || end_ || now < waiting_since_ + patience_) return;
  v1::Roll roll;
  for (int i = 0; i < members_.size(); ++i) {
    if (!members_[i].ready) roll.add_absent(i);
  }
  if (roll.absent().empty()) return;
  End(MakeOutcome(v1::FAULT_ABSENT, 0, roll.absent(0)));
  ending_ = StayedAway(roll, names_, patience_);
}

void CoordinatorMachine::End(const v1::Outcome& outcome) {
  if (end_) return;
  *end_.emplace().mutable_end() = outcome;
  ending_ = Describe(outcome, names_);
  if (ending_.ok()) {
    Log(LogLevel::kInfo, "every member has its result");
    transport_.RememberSuccess();
  }
  Broadcast(*end_);
  if (ending_.ok()) {
    // A member that restarts now cannot tell whether it is still needed, unless it is told.
    for (Member& member : members_) member.done = v1::FAULT_UNSPECIFIED;
    leave_at_ = now_ + patience_;
    return;
  }
  leave_at_ = now_ + kHangUpTime;
  if (outcome.fault() == v1::FAULT_ABSENT) {
    for (Member& member : members_) member.told |= member.stream == 0;  // They have had their time.
  } else if (!Absentees().absent().empty()) {
    leave_at_ = std::max(leave_at_, std::min(now_ + kLatecomerTime, waiting_since_ + patience_));
    Log(LogLevel::kInfo, "{} Waiting a moment to tell latecomers.", Message(ending_));
  }
}

bool CoordinatorMachine::ended() const {
  return end_ && (now_ >= leave_at_ || All([](const Member& m) { return m.told; }));
}

void CoordinatorMachine::Broadcast(const v1::AttendResponse& message) {
  for (const auto& [stream, member] : attending_) transport_.Send(stream, message);
}

v1::Roll CoordinatorMachine::Absentees() const {
  v1::Roll roll;
  for (int i = 0; i < members_.size(); ++i) {
    if (members_[i].stream == 0 && !members_[i].told) roll.add_absent(i);
  }
  return roll;
}

bool CoordinatorMachine::All(bool (*holds)(const Member&)) const {
  return std::all_of(members_.begin(), members_.end(), holds);
}

}  // namespace cofit
