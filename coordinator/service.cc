#include "coordinator/service.h"

#include "cofit/v1/coordinator.grpc.pb.h"
#include "common/error.h"
#include "common/rpc/event_loop.h"
#include "coordinator/machine.h"

namespace cofit {
namespace {

constexpr Time kTick(50);

class GrpcTransport : public CoordinatorMachine::Transport {
 public:
  explicit GrpcTransport(EventLoop& loop) : loop_(loop) {}
  void Send(StreamId stream, const v1::AttendResponse& message) override {
    loop_.Send(stream, message);
  }
  void Close(StreamId stream, const std::string& reason) override { loop_.Close(stream, reason); }

 private:
  EventLoop& loop_;
};

}  // namespace

absl::Status RunCoordinator(const Study& study, const CoordinatorOptions& options) {
  RETURN_IF_ERROR(CheckAddresses(study));
  ASSIGN_OR_RETURN(const Schedule schedule, MakeSchedule(study.network, study.MemberNames()));
  using Service = v1::CoordinatorService::AsyncService;
  Service service;
  EventLoop loop(study.network.patience);
  RETURN_IF_ERROR(loop.Listen(*ParseAddress(study.coordinator.address), service));

  GrpcTransport transport(loop);
  CoordinatorMachine machine(study, schedule, transport);
  loop.Accept<v1::AttendRequest, v1::AttendResponse>(
      service, &Service::RequestAttend,
      {.on_message = [&](StreamId id, const auto& message) { machine.OnMessage(id, message); },
       .on_close = [&](StreamId id, const std::string&) { machine.OnClosed(id); }});
  while (!machine.ended()) {
    const int64_t before = machine.iteration();
    loop.Poll(kTick);
    machine.Tick(loop.Now());
    if (options.stop_requested && options.stop_requested()) machine.Stop();
    if (options.on_barrier && machine.iteration() != before) {
      options.on_barrier(machine.iteration());
    }
  }
  return machine.ending();
}

}  // namespace cofit
