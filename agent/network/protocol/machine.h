// An agent's side of the protocol: messages and ticks in, messages out. No I/O, thread or clock.
#ifndef COFIT_AGENT_NETWORK_PROTOCOL_MACHINE_H_
#define COFIT_AGENT_NETWORK_PROTOCOL_MACHINE_H_

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "agent/network/network.h"
#include "agent/network/protocol/collective.h"
#include "agent/network/protocol/links.h"
#include "common/protocol/protocol.h"

namespace cofit {

// A driver feeds it events and ticks until ended(), and calls Compute() whenever Advance() is true.
// Not thread-safe, except that events, ticks and Fail() may come while Compute() runs.
class AgentMachine {
 public:
  // `finish`, if set, runs when the program has succeeded; its status is this member's ending.
  // The schedule and the transport must outlive the machine.
  AgentMachine(const Study& study, const Schedule& schedule, int self, Program program,
               std::function<absl::Status()> finish, AgentTransport& transport);

  void OnMessage(const v1::AttendResponse& message);
  void OnFrame(StreamId stream, const v1::Frame& frame) { links_.OnFrame(stream, frame); }
  void OnClosed(StreamId stream, const std::string& reason);
  void Tick(Time now);

  // Ends the run for all with this member's own fault. The others learn only its class.
  void Fail(const absl::Status& status);

  // Sends the program's newest request and takes in what has arrived; true if it can go on.
  bool Advance();

  // Runs the program up to its next request. It sends nothing, and may take minutes.
  void Compute();

  // The longest that the driver should wait before the next tick.
  Time TickWithin() const;

  Network& network() { return network_; }
  bool ended() const { return phase_ == Phase::kEnded; }
  const absl::Status& ending() const { return ending_; }

 private:
  enum class Phase {
    kCalling,  // The coordinator has not answered.
    kJoined,   // Others have yet to join.
    kLinking,
    kRunning,
    kDone,     // The result is written. Links stay open, as others may await their last vector.
    kFailing,  // The coordinator is being told.
    kEnded,
  };

  void Call();
  void Start(const v1::Start& start);
  void HearEnd(const v1::Outcome& outcome);
  void Post();
  void WatchLinks();
  void TimeOut();
  void Report(const absl::Status& status, const v1::Outcome& outcome);
  void ReportLink(const LinkFault& fault);
  void End(const absl::Status& status);

  AgentTransport& transport_;
  std::vector<std::string> names_;
  std::string coordinator_address_;
  Time patience_;
  v1::Join join_;
  Network network_;
  Links links_;
  Collective collective_;

  // Compute() touches only these and the network.
  Program program_;
  std::function<absl::Status()> finish_;
  std::optional<Task<absl::Status>> task_;
  absl::Status finished_;
  bool posted_ = true;

  Phase phase_ = Phase::kCalling;
  Time now_{};
  std::optional<Time> deadline_;
  StreamId coordinator_ = 0;
  bool heard_ = false;
  Backoff backoff_;
  std::string last_error_ = "no answer";
  v1::Roll roll_;
  std::optional<int64_t> barrier_;  // The one that the program waits at.
  std::optional<v1::Outcome> failure_;
  std::optional<absl::Status> verdict_;  // Another member's failure, held back for a moment.
  absl::Status ending_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_PROTOCOL_MACHINE_H_
