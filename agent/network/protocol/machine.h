// An agent's side of the protocol: messages and ticks in, messages out. No I/O, thread or clock.
#ifndef COFIT_AGENT_NETWORK_PROTOCOL_MACHINE_H_
#define COFIT_AGENT_NETWORK_PROTOCOL_MACHINE_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "agent/network/protocol/epoch.h"
#include "agent/network/protocol/links.h"
#include "common/protocol/protocol.h"
#include "common/protocol/vitals.h"

namespace cofit {

// A driver feeds it events and ticks until ended(), and calls Compute() whenever Advance() is true.
// Not thread-safe, except that events, ticks, Fail() and Stop() may come while Compute() runs. So
// only Advance() and Compute() touch the epoch.
class AgentMachine {
 public:
  // The study, the schedule and the transport must outlive the machine.
  AgentMachine(const Study& study, const Schedule& schedule, Participant member,
               AgentTransport& transport);

  void OnMessage(const v1::AttendResponse& message);
  void OnFrame(StreamId stream, const v1::Frame& frame) { links_.OnFrame(stream, frame); }
  void OnClosed(StreamId stream, const std::string& reason);
  void Tick(Time now);

  // Ends the run for all with this member's own fault. The others learn only its class.
  void Fail(const absl::Status& status);

  // Ends this member alone. The others wait for it to come back.
  void Stop();

  // Sends the program's newest request and takes in what has arrived; true if it can go on.
  bool Advance();

  // Runs the program up to its next request. It sends nothing, and may take minutes.
  void Compute() { epoch_->Compute(); }

  // The longest that the driver should wait before the next tick.
  Time TickWithin() const;

  // The last barrier that was passed, or resumed from.
  int64_t iteration() const { return iteration_; }
  int64_t rounds() const { return rounds_; }
  Vitals vitals() const;
  bool ended() const { return phase_ == Phase::kEnded; }
  const absl::Status& ending() const { return ending_; }

 private:
  enum class Phase {
    kWaiting,  // For the coordinator to open an epoch.
    kLinking,
    kRunning,
    kDone,     // The result is written. Links stay open, as others may await their last vector.
    kLeaving,  // The coordinator is being told that this member knows the run is over.
    kFailing,  // The coordinator is being told of a fault.
    kEnded,
  };

  void Tell(v1::AttendRequest message);
  void Join();
  void Start(const v1::Start& start);
  void Halt();
  void HearRoll(const v1::Roll& roll);
  void HearEnd(const v1::Outcome& outcome);
  void NoteCheckpoints();
  void Announce(Epoch::State state);
  void WatchLinks();
  void TellTrouble(v1::TroubleKind kind, int peer);
  void TimeOut();
  void Report(const absl::Status& status, const v1::Outcome& outcome);
  void End(const absl::Status& status);

  const Study& study_;
  const Schedule& schedule_;
  Participant member_;
  AgentTransport& transport_;
  std::vector<std::string> names_;
  Time patience_;
  v1::Join join_;  // Always up to date.
  Links links_;
  std::optional<EpochPlan> plan_;  // Until its links are open.
  std::optional<Epoch> epoch_;     // Stale unless the phase is kRunning.
  bool computed_ = false;          // Since the last Advance().

  Phase phase_ = Phase::kWaiting;
  Time now_{};
  std::optional<Time> deadline_;
  StreamId coordinator_ = 0;
  bool heard_ = false;  // On that stream.
  Backoff backoff_;
  std::string last_error_ = "no answer";
  v1::Roll roll_;
  std::optional<int64_t> barrier_;  // The one that the program waits at.
  int64_t iteration_ = 0;
  int64_t rounds_ = 0;
  int64_t dead_links_ = 0;
  int64_t halts_ = 0;
  std::optional<absl::Status> own_result_;  // How the program ended, once it has.
  std::optional<absl::Status> verdict_;     // Another member's failure, held back for a moment.
  absl::Status ending_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_PROTOCOL_MACHINE_H_
