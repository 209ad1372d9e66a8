// The driver that runs one member as a gRPC service. It gives the same bits as RunInProcess().
#ifndef COFIT_AGENT_NETWORK_GRPC_AGENT_H_
#define COFIT_AGENT_NETWORK_GRPC_AGENT_H_

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "agent/network/checkpoints.h"
#include "agent/network/network.h"
#include "common/identity/identity.h"
#include "common/protocol/vitals.h"
#include "common/study.h"

namespace cofit {

// One message that an agent sends. The names are the protocol's own, and last for ever.
struct Sent {
  int peer = -1;  // A place in the roster, or -1 for the coordinator.
  std::string_view kind;
  std::string_view content;  // Empty if the kind says all.
  uint64_t epoch = 0;        // Of the latest frame; 0 before the first.
  size_t bytes = 0;
};

class ExchangePort;

// Only `self` is required, and `identity` if the study pins keys.
struct AgentOptions {
  int self = 0;        // The member's place in the roster.
  std::string listen;  // By default as ListenAddress() says.
  const Identity* identity = nullptr;
  ExchangePort* port = nullptr;  // One that listens already. By default the run has its own.

  Checkpoints* checkpoints = nullptr;       // By default they are kept in memory.
  size_t longest_vector = size_t{1} << 25;  // Bounds what a neighbour can make this member hold.
  bool masked = true;                       // Tests and benchmarks compare with false.

  // Runs when the program has succeeded, before the coordinator is told: the place to write the
  // result. It runs again if another member's restart repeats the end. Its status is this member's
  // ending.
  std::function<absl::Status()> finish;

  // Told the iteration of each barrier.
  std::function<void(int64_t)> on_barrier;

  // Told how the run stands, often and from any thread, once the address is served.
  std::function<void(const Vitals&)> on_vitals;

  // Told of each message before it is handed to gRPC, from any thread.
  std::function<void(const Sent&)> on_send;

  // Told at once if the address cannot be served; RunAgent() then withdraws, which takes time.
  std::function<void(const absl::Status&)> on_cannot_listen;

  // Receives the number of rounds that the program began, which orders members' failures.
  int64_t* rounds = nullptr;

  // Asked many times a second, from any thread; true ends this member alone, as cancelled.
  std::function<bool()> stop_requested;

  // A program can be dropped only at a request. If the run ends in the middle of a long
  // computation, this is told how, on another thread, so that the process can exit at once.
  std::function<void(const absl::Status&)> on_stranded;
  // Held during `finish` and `on_stranded`, and while the checkpoints change, so that a stranded
  // program writes nothing under the other thread's hands. Its own output should hold it too.
  absl::Mutex* output = nullptr;
};

// Joins the study, runs the program on the calling thread, and returns how this member ended.
absl::Status RunAgent(const Study& study, const AgentOptions& options, const Program& program);

// For a member that cannot start: tells the coordinator the class of `fault`, if it answers within
// a few seconds, so that the others do not wait.
void Withdraw(const Study& study, const AgentOptions& options, const absl::Status& fault);

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_GRPC_AGENT_H_
