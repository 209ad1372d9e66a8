#include "coordinator/service.h"

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "cofit/v1/coordinator.grpc.pb.h"
#include "common/error.h"
#include "common/rpc/event_loop.h"
#include "coordinator/machine.h"
#include "coordinator/standing.h"

namespace cofit {
namespace {

constexpr Time kTick(50);

// What agents send it is a few integers.
constexpr int kLargestRequest = 4 << 10;

// Status is answered on one of gRPC's threads from a copy, so a caller never holds up the loop.
class CoordinatorService
    : public v1::CoordinatorService::WithAsyncMethod_Attend<v1::CoordinatorService::Service> {
 public:
  void Publish(v1::StatusResponse status) {
    const absl::MutexLock lock(&mutex_);
    status_ = std::move(status);
  }

  grpc::Status Status(grpc::ServerContext* /*context*/, const v1::StatusRequest* /*request*/,
                      v1::StatusResponse* response) override {
    const absl::MutexLock lock(&mutex_);
    *response = status_;
    return grpc::Status::OK;
  }

 private:
  absl::Mutex mutex_;
  v1::StatusResponse status_ ABSL_GUARDED_BY(mutex_);
};

class GrpcTransport : public CoordinatorMachine::Transport {
 public:
  GrpcTransport(EventLoop& loop, const CoordinatorOptions& options)
      : loop_(loop), options_(options) {}
  void Send(StreamId stream, const v1::AttendResponse& message) override {
    loop_.Send(stream, message);
  }
  void Close(StreamId stream, const std::string& reason) override { loop_.Close(stream, reason); }

  void RememberSuccess() override {
    if (options_.on_success) options_.on_success();
  }

 private:
  EventLoop& loop_;
  const CoordinatorOptions& options_;
};

// Feeds the machine that `make` gives for a transport, until it is `over`.
template <typename Make, typename Over>
absl::Status Drive(const Study& study, const CoordinatorOptions& options, Make make, Over over) {
  RETURN_IF_ERROR(CheckIdentity(study, kCoordinator, options.identity));
  CoordinatorService service;
  ASSIGN_OR_RETURN(const std::optional<Address> address,
                   OwnPort(study, kCoordinator, options.listen, "--listen"));
  EventLoop loop(study, options.identity);
  GrpcTransport transport(loop, options);
  auto machine = make(transport);
  service.Publish(machine.Snapshot());
  RETURN_IF_ERROR(loop.Listen(address, {&service}, kLargestRequest));

  const std::string digest = Digest(study);
  const auto hear = [&](StreamId id, const v1::AttendRequest& message) {
    const std::optional<int> peer = loop.peer(id);
    if (peer && message.has_join() &&
        message.join().name_hash() != MakeJoin(digest, study.members[*peer].name).name_hash()) {
      loop.RefuseImpostor(id);
      return machine.OnClosed(id);
    }
    machine.OnMessage(id, message);
  };
  loop.Accept<v1::AttendRequest, v1::AttendResponse>(
      service, &CoordinatorService::RequestAttend,
      {.on_message = hear,
       .on_close = [&](StreamId id, const std::string&) { machine.OnClosed(id); }});
  while (true) {
    if (const std::optional<absl::Status> ending = over(machine)) return *ending;
    RETURN_IF_ERROR(loop.fault());
    const int64_t before = machine.iteration();
    loop.Poll(kTick);
    machine.Tick(loop.Now());
    service.Publish(machine.Snapshot());
    if (options.on_vitals) options.on_vitals(machine.vitals());
    if (options.stop_requested && options.stop_requested()) {
      return absl::CancelledError("stopped by a signal.");
    }
    if (options.on_barrier && machine.iteration() != before) {
      options.on_barrier(machine.iteration());
    }
  }
}

}  // namespace

absl::Status RunCoordinator(const Study& study, const CoordinatorOptions& options) {
  RETURN_IF_ERROR(CheckAddresses(study));
  ASSIGN_OR_RETURN(const Schedule schedule, MakeSchedule(study.network, study.MemberNames()));
  return Drive(
      study, options,
      [&](GrpcTransport& transport) {
        return CoordinatorMachine(study, schedule, transport, options.succeeded);
      },
      [](const CoordinatorMachine& machine) {
        return machine.ended() ? std::optional(machine.ending()) : std::nullopt;
      });
}

absl::Status RunStandingCoordinator(const Study& federation, const CoordinatorOptions& options) {
  RETURN_IF_ERROR(CheckAddresses(federation));
  return Drive(
      federation, options,
      [&](GrpcTransport& transport) {
        return StandingCoordinator(federation, transport, options.on_ended);
      },
      [](const StandingCoordinator&) { return std::optional<absl::Status>(); });
}

}  // namespace cofit
