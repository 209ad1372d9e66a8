#include "agent/network/protocol/machine.h"

#include <utility>

#include "common/error.h"
#include "common/log.h"
#include "common/protocol/dials.h"
#include "common/protocol/remote_error.h"

namespace cofit {
namespace {

// How long a member that is about to exit tries to tell the coordinator.
constexpr Time kReportTime = std::chrono::seconds(3);

// A fault in pooled numbers is found by every member in the same round. One that hears of it first
// runs on for this long, to end with the full message in place of the bare kind.
constexpr Time kCatchUpTime(200);

// A link that neither end can dial was never alive.
int64_t CountDeadLinks(const Study& study, const Graph& agreed, const Graph& live) {
  if (live.complete()) return 0;
  return std::ranges::count_if(agreed.Edges(), [&](const Edge& edge) {
    const auto [a, b] = edge;
    return !live.HasEdge(a, b) && (Dials(study, a, b) || Dials(study, b, a));
  });
}

}  // namespace

AgentMachine::AgentMachine(const Study& study, const Schedule& schedule, Participant member,
                           AgentTransport& transport)
    : study_(study),
      schedule_(schedule),
      member_(std::move(member)),
      transport_(transport),
      names_(study.MemberNames()),
      patience_(study.network.patience),
      join_(MakeJoin(RunDigest(study), names_[member_.self])),
      links_(study, schedule.Union(), member_.self, member_.longest_vector, transport),
      deadline_(patience_) {
  join_.set_incarnation(member_.incarnation);
  if (study.proposed()) WriteShape(study.network, join_);
  NoteCheckpoints();
  const Checkpoints::Stage stage = member_.checkpoints->stage();
  if (stage < Checkpoints::Stage::kHasResult) return;
  own_result_ = absl::OkStatus();
  join_.set_stage(v1::STAGE_HAS_RESULT);
  if (stage != Checkpoints::Stage::kFinished) return;
  join_.set_stage(v1::STAGE_FINISHED);
  phase_ = Phase::kLeaving;
  deadline_ = kReportTime;
}

void AgentMachine::NoteCheckpoints() {
  std::vector<int64_t> held = member_.checkpoints->Held();
  held.resize(2);
  join_.set_newest_checkpoint(held[0]);
  join_.set_previous_checkpoint(held[1]);
}

void AgentMachine::Tick(Time now) {
  now_ = now;
  if (ended()) return;
  if (coordinator_ == 0 && !verdict_ && now >= backoff_.due()) {
    coordinator_ = transport_.DialCoordinator();
    Join();
  }
  links_.Tick(now);
  WatchLinks();
  if (deadline_ && now >= *deadline_) TimeOut();
}

Time AgentMachine::TickWithin() const {
  const Time next_dial = coordinator_ == 0 ? backoff_.due() : links_.next_dial();
  return std::clamp(next_dial - now_, Time(1), Time(50));
}

Vitals AgentMachine::vitals() const {
  using Shown = Vitals::Phase;
  const Shown active = phase_ < Phase::kDone ? Shown::kRunning : Shown::kEnding;
  return {.phase = phase_ == Phase::kWaiting ? Shown::kWaiting : active,
          .epoch = join_.epoch(),
          .iteration = iteration_,
          .members = std::ssize(names_),
          .members_present = heard_ ? std::ssize(names_) - roll_.absent_size() : 0,
          .dead_links = dead_links_,
          .restarts = halts_,
          .absent = {roll_.absent().begin(), roll_.absent().end()}};
}

void AgentMachine::Tell(v1::AttendRequest message) {
  if (coordinator_ != 0) transport_.Send(coordinator_, std::move(message));
}

void AgentMachine::Join() {
  v1::AttendRequest message;
  *message.mutable_join() = join_;
  Tell(std::move(message));
}

void AgentMachine::OnMessage(const v1::AttendResponse& message) {
  if (phase_ == Phase::kLeaving || ended()) return;
  heard_ = true;
  backoff_ = {};
  if (message.has_end()) return HearEnd(message.end());
  if (message.has_refused()) return HearEnd(MakeOutcome(message.refused().fault(), member_.self));
  if (phase_ == Phase::kFailing) return;
  if (message.has_halt()) {
    Halt();
    Join();
  } else if (message.has_roll() && phase_ == Phase::kWaiting) {
    HearRoll(message.roll());
  } else if (message.has_start() && phase_ == Phase::kWaiting) {
    Start(message.start());
  } else if (message.has_released() && barrier_ == message.released().iteration()) {
    iteration_ = *std::exchange(barrier_, std::nullopt);
  } else {
    const std::string reason = "it sent a message out of turn";
    const StreamId stream = coordinator_;
    transport_.Close(stream, reason);
    OnClosed(stream, reason);
  }
}

void AgentMachine::HearRoll(const v1::Roll& roll) {
  if (roll.SerializeAsString() == roll_.SerializeAsString()) return;
  roll_ = roll;
  Log(join_.epoch() > 0 ? LogLevel::kWarning : LogLevel::kInfo, "waiting for {}",
      Members(roll, names_));
}

void AgentMachine::Start(const v1::Start& start) {
  absl::StatusOr<Schedule> live = ReadSchedule(start, schedule_, names_);
  if (!live.ok()) return Fail(live.status());
  Log(LogLevel::kInfo, "all {} members have joined; epoch {} starts at iteration {}", names_.size(),
      start.epoch(), start.iteration());
  dead_links_ = CountDeadLinks(study_, schedule_.Union(), live->Union());
  const Routes routes(schedule_, *live, member_.self);
  links_.Open(start.epoch(), routes.peers, live->Union());
  plan_ = {start.epoch(), start.iteration(), *std::move(live), routes};
  join_.set_epoch(start.epoch());
  join_.clear_stage();
  own_result_.reset();
  iteration_ = start.iteration();
  roll_.Clear();
  phase_ = Phase::kLinking;
  deadline_ = now_ + patience_;
}

void AgentMachine::Halt() {
  if (phase_ == Phase::kWaiting || phase_ > Phase::kDone) return;
  phase_ = Phase::kWaiting;
  ++halts_;
  deadline_ = now_ + patience_;
  barrier_.reset();
  links_.Close();
}

void AgentMachine::HearEnd(const v1::Outcome& outcome) {
  const absl::Status status = Describe(outcome, names_);
  if (phase_ == Phase::kFailing) return End(ending_);
  // A member that keeps nothing on disk may have been restarted since it delivered its result.
  if (status.ok() && (phase_ == Phase::kDone || phase_ == Phase::kWaiting)) {
    ending_ = own_result_.value_or(absl::OkStatus());
    if (join_.stage() == v1::STAGE_HAS_RESULT)
      ending_.Update(member_.checkpoints->Reach(Checkpoints::Stage::kFinished));
    // A federation's members tell each other of the end, so the coordinator need not remember it.
    if (study_.proposed()) return End(ending_);
    phase_ = Phase::kLeaving;
    deadline_ = now_ + kReportTime;
    v1::AttendRequest message;
    message.mutable_left();
    return Tell(std::move(message));
  }
  if (status.ok()) return End(Refused("the coordinator ended the run before it was done."));
  const bool pooled = KindOf(status) == ErrorKind::kBadInput || HasNoAnswer(status);
  if (phase_ != Phase::kRunning || !pooled) return End(status);
  verdict_ = status;
  deadline_ = now_ + kCatchUpTime;
}

void AgentMachine::OnClosed(StreamId stream, const std::string& reason) {
  if (stream != coordinator_) return links_.OnClosed(stream, reason);
  coordinator_ = 0;
  if (phase_ == Phase::kLeaving) return End(ending_);
  if (verdict_) return;
  if (std::exchange(heard_, false)) {
    Log(LogLevel::kWarning, "lost the coordinator ({}); waiting for it", reason);
  } else if (backoff_.due() == Time::zero()) {
    Log(LogLevel::kInfo, "waiting for the coordinator");
  }
  last_error_ = reason;
  backoff_.Failed(now_);
  roll_.Clear();
  Halt();
}

void AgentMachine::WatchLinks() {
  for (const LinkNews& news : links_.TakeNews()) {
    // After its last round, a member needs no link; a neighbour that still does will say so.
    if ((phase_ != Phase::kLinking && phase_ != Phase::kRunning) || verdict_) continue;
    const std::string peer = Quoted(names_[news.peer]);
    if (news.kind == v1::TROUBLE_KIND_PROTOCOL) {
      Log(LogLevel::kWarning, "member {} broke the protocol: it sent {}", peer, news.reason);
    } else if (news.kind == v1::TROUBLE_KIND_LINK_DOWN) {
      Log(LogLevel::kWarning, "no link to member {} ({})", peer, news.reason);
    } else {
      Log(LogLevel::kInfo, "the link to member {} is {}", peer,
          news.kind == v1::TROUBLE_KIND_LINK_UP ? "back" : "lost");
    }
    TellTrouble(news.kind, news.peer);
  }
}

void AgentMachine::TellTrouble(v1::TroubleKind kind, int peer) {
  v1::AttendRequest message;
  message.mutable_trouble()->set_kind(kind);
  message.mutable_trouble()->set_other(peer);
  Tell(std::move(message));
}

void AgentMachine::TimeOut() {
  if (phase_ >= Phase::kLeaving) return End(ending_);
  if (verdict_) return End(*verdict_);
  if (const std::optional<LinkNews> link = links_.Unopened(); link && phase_ == Phase::kLinking) {
    return Report(Absent("no link to member {} ({}).{}", Quoted(names_[link->peer]), link->reason,
                         study_.relay.address.empty() ? " Check its address." : ""),
                  MakeOutcome(v1::FAULT_LINK, 0, link->peer));
  }
  if (!roll_.absent().empty()) {
    return Report(StayedAway(roll_, names_, patience_),
                  MakeOutcome(v1::FAULT_ABSENT, 0, roll_.absent(0)));
  }
  End(
      Absent("the coordinator {} did not answer within {:g} s ({}). Start it, or raise "
             "`patience`. If it is running, `cofit check --network` says what to mend.",
             Whereabouts(study_, study_.coordinator), patience_.count() / 1e3, last_error_));
}

bool AgentMachine::Advance() {
  const bool computed = std::exchange(computed_, false);
  if (computed) {
    rounds_ = epoch_->network().rounds();
    // Only an exchange or a sum leaves the checkpoints as they were, and the first not even then.
    if (epoch_->state() != Epoch::State::kWaiting || rounds_ <= 1) NoteCheckpoints();
  }
  if (phase_ == Phase::kLinking && !links_.Unopened()) {
    epoch_.emplace(study_, schedule_, *std::move(plan_), member_, links_);
    phase_ = Phase::kRunning;
    deadline_.reset();
  }
  if (phase_ != Phase::kRunning) return false;
  if (!computed && epoch_->state() == Epoch::State::kAtBarrier && !barrier_) epoch_->Release();
  const Epoch::State state = epoch_->Advance();
  if (computed) Announce(state);
  return computed_ = state == Epoch::State::kReady;
}

void AgentMachine::Announce(Epoch::State state) {
  v1::AttendRequest message;
  switch (state) {
    case Epoch::State::kFailed:
      return Fail(epoch_->status());
    case Epoch::State::kCannotResume:
      return TellTrouble(v1::TROUBLE_KIND_CHECKPOINT, member_.self);
    case Epoch::State::kAtBarrier:
      barrier_ = epoch_->network().request().iteration;
      message.mutable_arrived()->set_iteration(*barrier_);
      return Tell(std::move(message));
    case Epoch::State::kDone:
      own_result_ = epoch_->status();
      if (verdict_) return End(*own_result_);
      if (own_result_->ok()) join_.set_stage(v1::STAGE_HAS_RESULT);
      Log(LogLevel::kInfo, "this member has its result");
      phase_ = Phase::kDone;
      message.mutable_done()->set_fault(FaultOf(*own_result_));
      return Tell(std::move(message));
    default:
      return;
  }
}

void AgentMachine::Fail(const absl::Status& status) {
  Report(status, MakeOutcome(FaultOf(status)));
}

void AgentMachine::Stop() {
  End(phase_ >= Phase::kLeaving ? ending_ : absl::CancelledError("stopped by a signal."));
}

void AgentMachine::Report(const absl::Status& status, const v1::Outcome& outcome) {
  if (phase_ >= Phase::kLeaving) return;
  if (verdict_) return End(status);
  phase_ = Phase::kFailing;
  deadline_ = now_ + kReportTime;
  ending_ = status;
  *join_.mutable_failure() = outcome;
  v1::AttendRequest message;
  *message.mutable_failed() = outcome;
  Tell(std::move(message));
}

// A member that has its result keeps its own ending, whatever befalls the others.
void AgentMachine::End(const absl::Status& status) {
  if (ended()) return;
  phase_ = Phase::kEnded;
  ending_ = status;
  if (!own_result_ || !(IsRemoteError(status) || absl::IsUnavailable(status))) return;
  if (own_result_->ok())
    Log(LogLevel::kWarning, "this member has its result, but {}", Message(status));
  ending_ = *own_result_;
}

}  // namespace cofit
