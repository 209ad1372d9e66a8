// The coordinator's side of the protocol: messages and ticks in, messages out. No I/O, no clock.
//
// It keeps nothing that the members cannot tell it again, but for whether the run is over.
#ifndef COFIT_COORDINATOR_MACHINE_H_
#define COFIT_COORDINATOR_MACHINE_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/protocol/protocol.h"
#include "common/protocol/vitals.h"
#include "coordinator/links.h"

namespace cofit {

class CoordinatorMachine {
 public:
  // No call may call back into the machine.
  class Transport {
   public:
    virtual ~Transport() = default;
    virtual void Send(StreamId stream, const v1::AttendResponse& message) = 0;
    virtual void Close(StreamId stream, const std::string& reason) = 0;
    // Every member has its result. Called before any is told so.
    virtual void RememberSuccess() {}
  };

  // `succeeded` says that an earlier process remembered success. The schedule must outlive this.
  CoordinatorMachine(const Study& study, const Schedule& schedule, Transport& transport,
                     bool succeeded = false);

  void OnMessage(StreamId stream, const v1::AttendRequest& message);
  void OnClosed(StreamId stream);
  void Tick(Time now);

  // The last barrier that was released, or resumed from.
  int64_t iteration() const { return released_; }

  v1::StatusResponse Snapshot() const;
  Vitals vitals() const;

  // Whether there is nobody left to tell how the run ended.
  bool ended() const;
  const absl::Status& ending() const { return ending_; }

 private:
  struct Member {
    v1::Join expected;
    v1::Join join;  // Its last.
    StreamId stream = 0;
    bool ready = false;  // It has joined since the last halt.
    bool arrived = false;
    std::optional<v1::Fault> done;
    bool told = false;  // Of the end.
  };

  void Admit(StreamId stream, const v1::Join& join);
  bool TakePlace(int member, StreamId stream, const v1::Join& join);
  void Refuse(StreamId stream, v1::Fault fault);
  void Drop(int member, const std::string& reason);
  void Join(int member, const v1::Join& join);
  void CallRoll();
  void Open();
  void Halt();
  void Arrive(int member, int64_t iteration);
  void Done(int member, v1::Fault fault);
  void HearTrouble(int member, const v1::Trouble& trouble);
  void End(const v1::Outcome& outcome);
  void Broadcast(const v1::AttendResponse& message);
  v1::Roll Absentees() const;
  v1::MemberState StateOf(const Member& member) const;
  bool All(bool (*holds)(const Member&)) const;

  Transport& transport_;
  std::vector<std::string> names_;
  Time patience_;
  DeadLinks links_;
  std::vector<Member> members_;
  std::map<StreamId, int> attending_;
  Time now_{};

  uint64_t epoch_ = 0;
  bool running_ = false;
  int64_t halts_ = 0;
  Time waiting_since_{};
  Time open_at_{};  // No epoch opens earlier.
  Time opened_at_{};
  int64_t barrier_ = 0;
  int64_t released_ = 0;
  bool link_returned_ = false;
  int setbacks_ = 0;  // Epochs in a row that a link has ended with nothing gained.
  Time first_setback_{};

  std::optional<v1::AttendResponse> end_;
  absl::Status ending_;
  Time leave_at_{};
};

}  // namespace cofit

#endif  // COFIT_COORDINATOR_MACHINE_H_
