// The coordinator's side of the protocol: messages and ticks in, messages out. No I/O, no clock.
#ifndef COFIT_COORDINATOR_MACHINE_H_
#define COFIT_COORDINATOR_MACHINE_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/protocol/protocol.h"

namespace cofit {

class CoordinatorMachine {
 public:
  // Neither call may call back into the machine.
  class Transport {
   public:
    virtual ~Transport() = default;
    virtual void Send(StreamId stream, const v1::AttendResponse& message) = 0;
    virtual void Close(StreamId stream, const std::string& reason) = 0;
  };

  CoordinatorMachine(const Study& study, const Schedule& schedule, Transport& transport);

  void OnMessage(StreamId stream, const v1::AttendRequest& message);
  void OnClosed(StreamId stream);
  void Tick(Time now);
  void Stop();

  // The last barrier that was released.
  int64_t iteration() const { return released_; }

  // Whether there is nobody left to tell how the run ended.
  bool ended() const;
  const absl::Status& ending() const { return ending_; }

 private:
  struct Member {
    v1::Join expected;
    StreamId stream = 0;
    bool joined = false;
    bool arrived = false;
    std::optional<v1::Fault> done;
  };

  void Join(StreamId stream, const v1::Join& join);
  void Refuse(StreamId stream, v1::Fault fault);
  void CallRoll();
  void Arrive(int member, int64_t iteration);
  void Done(int member, v1::Fault fault);
  void End(const v1::Outcome& outcome);
  void Broadcast(const v1::AttendResponse& message);
  v1::Roll Absentees() const;

  Transport& transport_;
  std::vector<std::string> names_;
  Time patience_;
  v1::Start start_;
  std::vector<Member> members_;
  std::map<StreamId, int> attending_;
  Time now_{};
  bool started_ = false;
  int arrived_ = 0;
  int done_ = 0;
  int64_t barrier_ = 0;
  int64_t released_ = 0;
  std::optional<v1::AttendResponse> end_;
  absl::Status ending_;
  Time leave_at_{};
};

}  // namespace cofit

#endif  // COFIT_COORDINATOR_MACHINE_H_
