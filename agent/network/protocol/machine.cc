#include "agent/network/protocol/machine.h"

#include <utility>

#include "agent/network/fixed_point.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

// How long a failed member tries to tell the coordinator.
constexpr Time kReportTime = std::chrono::seconds(3);

// A neighbour also hangs up when the run has failed elsewhere, so a lost link is blamed only if the
// coordinator has named no cause within this time.
constexpr Time kBlameTime = std::chrono::seconds(2);

// A fault in pooled numbers is found by every member in the same round. One that hears of it first
// runs on for this long, to end with the full message in place of the bare kind.
constexpr Time kCatchUpTime(200);

}  // namespace

AgentMachine::AgentMachine(const Study& study, const Schedule& schedule, int self, Program program,
                           std::function<absl::Status()> finish, AgentTransport& transport)
    : transport_(transport),
      names_(study.MemberNames()),
      coordinator_address_(study.coordinator.address),
      patience_(study.network.patience),
      join_(MakeJoin(Digest(study), names_[self])),
      network_(schedule, self, study.network.barrier_every),
      links_(study, schedule.Union(), self, transport),
      collective_(network_, links_),
      program_(std::move(program)),
      finish_(std::move(finish)),
      deadline_(patience_) {}

void AgentMachine::Tick(Time now) {
  now_ = now;
  if (ended()) return;
  if (!heard_ && coordinator_ == 0 && now >= backoff_.due()) Call();
  if (phase_ == Phase::kLinking) links_.Tick(now);
  WatchLinks();
  if (deadline_ && now >= *deadline_) TimeOut();
}

Time AgentMachine::TickWithin() const {
  if (!heard_ && coordinator_ == 0) return std::min(backoff_.due() - now_, Time(50));
  return Time(phase_ == Phase::kLinking ? 10 : 50);
}

void AgentMachine::Call() {
  coordinator_ = transport_.DialCoordinator();
  v1::AttendRequest message;
  *message.mutable_join() = join_;
  transport_.Send(coordinator_, message);
  if (!failure_) return;
  *message.mutable_failed() = *failure_;
  transport_.Send(coordinator_, message);
}

void AgentMachine::OnMessage(const v1::AttendResponse& message) {
  if (ended()) return;
  heard_ = true;
  if (message.has_end()) return HearEnd(message.end());
  if (message.has_refused()) {
    return HearEnd(MakeOutcome(message.refused().fault(), network_.self()));
  }
  if (phase_ == Phase::kFailing) return;
  if (message.has_roll() && phase_ <= Phase::kJoined && !message.roll().absent().empty()) {
    phase_ = Phase::kJoined;
    roll_ = message.roll();
  } else if (message.has_start() && phase_ <= Phase::kJoined) {
    Start(message.start());
  } else if (message.has_released() && barrier_ == message.released().iteration()) {
    barrier_.reset();
  } else {
    Fail(Refused("the coordinator broke the protocol."));
  }
}

void AgentMachine::Start(const v1::Start& start) {
  if (absl::Status status = CheckSchedule(start, network_.schedule(), names_); !status.ok()) {
    return Fail(status);
  }
  Log(LogLevel::kInfo, "all {} members have joined", names_.size());
  phase_ = Phase::kLinking;
  deadline_ = now_ + patience_;
  links_.Open(start.epoch());
}

void AgentMachine::HearEnd(const v1::Outcome& outcome) {
  const absl::Status status = Describe(outcome, names_);
  if (phase_ >= Phase::kDone) {
    if (ending_.ok() && !status.ok()) {
      Log(LogLevel::kWarning, "this member has its result, but {}", Message(status));
    }
    return End(ending_);
  }
  if (status.ok()) return End(Refused("the coordinator ended the run before it was done."));
  const bool pooled = ExitStatus(status) == 2 || ExitStatus(status) == 3;
  if (phase_ != Phase::kRunning || !pooled) return End(status);
  verdict_ = status;
  deadline_ = now_ + kCatchUpTime;
}

void AgentMachine::OnClosed(StreamId stream, const std::string& reason) {
  if (stream != coordinator_) return links_.OnClosed(stream, reason);
  coordinator_ = 0;
  if (!heard_) {
    if (backoff_.due() == Time::zero()) Log(LogLevel::kInfo, "waiting for the coordinator");
    last_error_ = reason;
    backoff_.Failed(now_);
  } else if (phase_ >= Phase::kDone) {
    End(ending_);
  } else if (!verdict_) {
    End(Absent("the coordinator at {} went away ({}).", coordinator_address_, reason));
  }
}

void AgentMachine::WatchLinks() {
  const std::optional<LinkFault>& fault = links_.fault();
  if (!fault || phase_ >= Phase::kDone || verdict_) return;
  if (fault->fault == v1::FAULT_PROTOCOL) return ReportLink(*fault);
  deadline_ = std::min(deadline_.value_or(Time::max()), now_ + kBlameTime);
}

void AgentMachine::TimeOut() {
  if (phase_ == Phase::kFailing) return End(ending_);
  if (verdict_) return End(*verdict_);
  if (phase_ == Phase::kCalling) {
    return End(Absent(
        "the coordinator at {} did not answer within {:g} s ({}). Start it, or raise `patience`.",
        coordinator_address_, patience_.count() / 1e3, last_error_));
  }
  if (phase_ == Phase::kJoined) {
    return Report(NeverJoined(roll_, names_, patience_),
                  MakeOutcome(v1::FAULT_ABSENT, 0, roll_.absent(0)));
  }
  if (const auto fault = links_.fault() ? links_.fault() : links_.Unopened()) ReportLink(*fault);
}

bool AgentMachine::Advance() {
  if (phase_ == Phase::kLinking && !links_.Unopened()) {
    phase_ = Phase::kRunning;
    deadline_.reset();
  }
  if (phase_ != Phase::kRunning) return false;
  if (!task_) return true;
  if (!std::exchange(posted_, true)) Post();
  if (phase_ != Phase::kRunning) return false;
  return network_.request().kind == Request::Kind::kBarrier ? !barrier_ : collective_.Continue();
}

void AgentMachine::Compute() {
  if (task_) {
    network_.Resume();
  } else {
    task_.emplace(program_(network_)).Start();
  }
  if (task_->done() && task_->value().ok() && finish_) finished_ = finish_();
  posted_ = false;
}

void AgentMachine::Post() {
  const Request& request = network_.request();
  const absl::Status status = task_->done() ? task_->value() : CheckValues(request);
  if (!status.ok()) return Fail(status);
  v1::AttendRequest message;
  if (task_->done()) {
    phase_ = Phase::kDone;
    deadline_.reset();
    ending_ = finished_;
    if (verdict_) return End(ending_);
    message.mutable_done()->set_fault(FaultOf(ending_));
  } else if (request.kind == Request::Kind::kBarrier) {
    barrier_ = request.iteration;
    message.mutable_arrived()->set_iteration(request.iteration);
  } else if (request.values.size() > kLargestVectorWords / kFixedWords) {
    return Fail(BadInput("a vector of {} numbers is too long to send. Use fewer terms.",
                         request.values.size()));
  } else {
    return collective_.Begin();
  }
  transport_.Send(coordinator_, std::move(message));
}

void AgentMachine::Fail(const absl::Status& status) {
  if (phase_ == Phase::kDone) return End(ending_);
  // With no call under way, nobody has seen this member.
  if (absl::IsCancelled(status) && !heard_ && coordinator_ == 0) {
    return End(failure_ ? ending_ : status);
  }
  Report(status, MakeOutcome(FaultOf(status)));
}

void AgentMachine::ReportLink(const LinkFault& fault) {
  const std::string peer = Quoted(names_[fault.peer]);
  Report(fault.fault == v1::FAULT_PROTOCOL
             ? Refused("member {} broke the protocol: it sent {}.", peer, fault.reason)
             : Absent("no link to member {} ({}). Check its address.", peer, fault.reason),
         MakeOutcome(fault.fault, 0, fault.peer));
}

void AgentMachine::Report(const absl::Status& status, const v1::Outcome& outcome) {
  if (phase_ >= Phase::kFailing) return;
  if (verdict_) return End(status);
  phase_ = Phase::kFailing;
  deadline_ = now_ + kReportTime;
  ending_ = status;
  failure_ = outcome;
  if (coordinator_ == 0) return;
  v1::AttendRequest message;
  *message.mutable_failed() = outcome;
  transport_.Send(coordinator_, std::move(message));
}

void AgentMachine::End(const absl::Status& status) {
  if (ended()) return;
  phase_ = Phase::kEnded;
  ending_ = status;
}

}  // namespace cofit
