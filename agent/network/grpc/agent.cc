#include "agent/network/grpc/agent.h"

#include <thread>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/cleanup/cleanup.h"
#include "absl/synchronization/notification.h"
#include "agent/network/grpc/port.h"
#include "agent/network/protocol/machine.h"
#include "cofit/v1/coordinator.grpc.pb.h"
#include "cofit/v1/exchange.grpc.pb.h"
#include "common/error.h"
#include "common/protocol/dials.h"
#include "common/rpc/event_loop.h"

namespace cofit {
namespace {

// How often the watchdog looks whether the program is in a long computation.
constexpr Time kWatchdogPeriod(20);

// How long a program gets to reach its next request after the run has ended.
constexpr Time kStrandedTime(500);

Sent Summarise(const v1::Frame& frame) {
  std::string_view kind = v1::FrameKind_Name(frame.kind());
  std::string_view content = v1::Content_Name(frame.content());
  kind.remove_prefix(std::string_view("FRAME_KIND_").size());
  content.remove_prefix(std::string_view("CONTENT_").size());
  if (frame.content() == v1::CONTENT_UNSPECIFIED) content = {};
  return {static_cast<int>(frame.receiver()), kind, content, frame.epoch(), frame.ByteSizeLong()};
}

// The computing thread polls the queue itself, so a round costs no hand-off between threads. While
// it computes for long, a second thread, the watchdog, polls in its place: an unpolled queue would
// answer no ping, finish no write and hear of no failure.
class GrpcDriver : public AgentTransport {
 public:
  GrpcDriver(const Study& study, const Schedule& schedule, const AgentOptions& options,
             Program program)
      : study_(study),
        options_(options),
        port_(options.port != nullptr ? *options.port : own_port_),
        own_loop_(options.port != nullptr ? nullptr
                                          : std::make_unique<EventLoop>(study, options.identity)),
        loop_(own_loop_ ? *own_loop_ : port_.loop()),
        began_(loop_.Now()),
        machine_(study, schedule, MakeParticipant(std::move(program)), *this) {
    port_.Use(loop_);
    port_.BeginRun(FrameHandlers<v1::ExchangeRequest>());
  }

  ~GrpcDriver() override { port_.EndRun(); }

  absl::Status Listen() {
    if (!own_loop_ || !Reachable(study_, study_.members[options_.self])) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::optional<Address> address,
                     OwnPort(study_, options_.self, options_.listen, "`listen` in the site file"));
    RETURN_IF_ERROR(loop_.Listen(address, {port_.service()}));
    port_.Accept();
    return absl::OkStatus();
  }

  // `start` is why this member cannot take part, if it cannot.
  absl::Status Run(const absl::Status& start) {
    started_ = start.ok();
    if (!started_) machine_.Fail(start);
    absl::Notification over;
    const std::jthread watchdog([&] { Watch(over); });
    const absl::Cleanup stop_watching = [&] { over.Notify(); };
    mutex_.Lock();
    for (Tick(); !machine_.ended(); Tick()) {
      if (machine_.Advance()) {
        loop_.Flush();
        ShowProgress();
        ++computations_;
        mutex_.Unlock();
        machine_.Compute();
        mutex_.Lock();
      } else if (!machine_.ended()) {
        loop_.Poll(machine_.TickWithin());
      }
    }
    returned_ = true;
    if (options_.rounds != nullptr) *options_.rounds = machine_.rounds();
    absl::Status ending = machine_.ending();
    mutex_.Unlock();
    return ending;
  }

  StreamId DialCoordinator() override {
    return loop_.Dial(
        kCoordinator, &v1::CoordinatorService::Stub::PrepareAsyncAttend,
        StreamHandlers<v1::AttendResponse>{
            [this](StreamId, const v1::AttendResponse& message) { machine_.OnMessage(message); },
            [this](StreamId id, const std::string& reason) {
              machine_.OnClosed(id, reason);
              // It was the real coordinator that refused, so waiting would not help.
              if (loop_.failure(id) == DialFailure::kRefused) {
                machine_.Fail(
                    Refused("{}. Compare the fingerprints that `cofit check` prints here and "
                            "there: a new key's certificate must go to everyone.",
                            reason));
              }
            }});
  }

  StreamId DialMember(int member) override {
    return loop_.Dial(member, &v1::ExchangeService::Stub::PrepareAsyncExchange,
                      FrameHandlers<v1::ExchangeResponse>());
  }

  void Send(StreamId stream, v1::AttendRequest message) override {
    if (options_.on_send) {
      const auto* event = v1::AttendRequest::descriptor()->FindFieldByNumber(message.event_case());
      options_.on_send({-1, event->name(), "", sent_epoch_, message.ByteSizeLong()});
    }
    loop_.Send(stream, std::move(message));
  }

  void Send(StreamId stream, v1::Frame frame) override {
    sent_epoch_ = frame.epoch();
    if (options_.on_send) options_.on_send(Summarise(frame));
    const auto send_as = [&](auto message) {
      *message.mutable_frame() = std::move(frame);
      loop_.Send(stream, std::move(message));
    };
    loop_.dialled(stream) ? send_as(v1::ExchangeRequest()) : send_as(v1::ExchangeResponse());
  }

  void Await(StreamId stream) override { loop_.Await(stream); }
  void Close(StreamId stream, const std::string& reason) override { loop_.Close(stream, reason); }

 private:
  Participant MakeParticipant(Program program) {
    const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
    return {.self = options_.self,
            .program = std::move(program),
            .finish = options_.finish,
            .checkpoints = options_.checkpoints != nullptr ? options_.checkpoints : &in_memory_,
            .identity = options_.identity,
            .incarnation = static_cast<uint64_t>(since_1970 / std::chrono::microseconds(1)),
            .longest_vector = options_.longest_vector,
            .output = output_,
            .masked = options_.masked};
  }

  template <typename In>
  StreamHandlers<In> FrameHandlers() {
    return {[this](StreamId id, const In& message) {
              const std::optional<int> peer = loop_.peer(id);
              if (peer && message.frame().sender() != *peer) {
                return machine_.OnClosed(id, loop_.RefuseImpostor(id));
              }
              machine_.OnFrame(id, message.frame());
            },
            std::bind_front(&AgentMachine::OnClosed, &machine_)};
  }

  void Tick() {
    if (options_.stop_requested && options_.stop_requested()) machine_.Stop();
    if (const absl::Status fault = loop_.fault(); !fault.ok()) machine_.Fail(fault);
    machine_.Tick(loop_.Now() - began_);
    if (started_ && options_.on_vitals) options_.on_vitals(machine_.vitals());
  }

  void ShowProgress() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (std::exchange(shown_, machine_.iteration()) != machine_.iteration() &&
        options_.on_barrier) {
      options_.on_barrier(shown_);
    }
  }

  void Watch(const absl::Notification& over) {
    while (!over.WaitForNotificationWithTimeout(absl::FromChrono(kWatchdogPeriod))) {
      if (!mutex_.TryLock()) continue;
      // The same computation as at the last look is a long one.
      if (!returned_ && std::exchange(watched_, computations_) == computations_) StandIn();
      mutex_.Unlock();
    }
  }

  void StandIn() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    while (loop_.Poll(Time(1))) {
    }
    Tick();
    if (!machine_.ended() || !options_.on_stranded || stranded_) return;
    if (!ended_at_) ended_at_ = loop_.Now();
    if (loop_.Now() - *ended_at_ < kStrandedTime || !output_->TryLock()) return;
    stranded_ = true;
    options_.on_stranded(machine_.ending());
    output_->Unlock();
  }

  const Study& study_;
  const AgentOptions& options_;
  Checkpoints in_memory_;

  absl::Mutex own_output_;
  absl::Mutex* const output_ = options_.output != nullptr ? options_.output : &own_output_;
  bool started_ = false;
  // The computing thread frees it only to compute. It guards the loop and the machine too, whose
  // callbacks the compiler cannot follow.
  absl::Mutex mutex_;
  ExchangePort own_port_;
  ExchangePort& port_;
  const std::unique_ptr<EventLoop> own_loop_;
  EventLoop& loop_;
  const Time began_;
  AgentMachine machine_;
  uint64_t sent_epoch_ = 0;
  int64_t computations_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t watched_ ABSL_GUARDED_BY(mutex_) = -1;
  int64_t shown_ ABSL_GUARDED_BY(mutex_) = 0;
  std::optional<Time> ended_at_ ABSL_GUARDED_BY(mutex_);
  bool stranded_ ABSL_GUARDED_BY(mutex_) = false;
  bool returned_ ABSL_GUARDED_BY(mutex_) = false;
};

absl::StatusOr<Schedule> ServiceSchedule(const Study& study, const AgentOptions& options) {
  RETURN_IF_ERROR(CheckAddresses(study));
  RETURN_IF_ERROR(CheckIdentity(study, options.self, options.identity));
  return MakeSchedule(study.network, study.MemberNames());
}

}  // namespace

absl::Status RunAgent(const Study& study, const AgentOptions& options, const Program& program) {
  ASSIGN_OR_RETURN(const Schedule schedule, ServiceSchedule(study, options));
  GrpcDriver driver(study, schedule, options, program);
  const bool finished = options.checkpoints != nullptr &&
                        options.checkpoints->stage() == Checkpoints::Stage::kFinished;
  const absl::Status listening = finished ? absl::OkStatus() : driver.Listen();
  if (!listening.ok() && options.on_cannot_listen) options.on_cannot_listen(listening);
  return driver.Run(listening);
}

void Withdraw(const Study& study, const AgentOptions& options, const absl::Status& fault) {
  const absl::StatusOr<Schedule> schedule = ServiceSchedule(study, options);
  if (schedule.ok()) GrpcDriver(study, *schedule, options, Program()).Run(fault).IgnoreError();
}

}  // namespace cofit
