// The agents' and the coordinator's machines, joined by streams in memory. A seed picks which
// stream delivers next, and time passes only when nothing is due. As over gRPC, what follows an
// awaited frame is late unless it is awaited too.
#ifndef COFIT_TESTS_AGENT_NETWORK_PROTOCOL_SIMULATION_H_
#define COFIT_TESTS_AGENT_NETWORK_PROTOCOL_SIMULATION_H_

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "agent/network/protocol/machine.h"
#include "coordinator/machine.h"

namespace cofit {

class Simulation : CoordinatorMachine::Transport {
 public:
  static constexpr int kCoordinator = -1;

  Simulation(const Study& study, int seed);

  // The member starts at `start`, with its own copy of the study.
  void Add(const Study& study, Participant member, Time start = {});

  // False if it is still going after a simulated hour.
  bool Run();

  // The process is killed, and started again after `away`. Unless `noticed`, the other ends of its
  // streams hear nothing until their pings time out.
  void Kill(int node, Time away = Time::max(), bool noticed = true);

  // Breaks the streams between two nodes, and lets no new one open for that long.
  void Cut(int a, int b, Time length = {});

  // As if the member's newest checkpoint had been torn; only while it is dead.
  void Tear(int member);

  bool alive(int node) const;
  const absl::Status& ending(int node) const { return endings_.at(node); }
  Time now() const { return now_; }

  // Each sees a message on its way, and may change it. `on_frame` gives the number of copies.
  std::function<int(v1::Frame&)> on_frame = [](v1::Frame&) { return 1; };
  std::function<void(v1::AttendResponse&)> on_response = [](v1::AttendResponse&) {};
  std::function<void(const v1::AttendRequest&)> on_request = [](const v1::AttendRequest&) {};
  // Called between deliveries. Only it may call Kill() and Cut() during a run.
  std::function<void()> on_step = [] {};
  std::function<Time()> delay = [] { return Time(); };

 private:
  struct Node : AgentTransport {
    Node(Simulation& world, Study study, Participant member)
        : world(world), study(std::move(study)), member(std::move(member)) {}
    StreamId DialCoordinator() override { return world.Connect(member.self, kCoordinator); }
    StreamId DialMember(int other) override { return world.Connect(member.self, other); }
    void Send(StreamId id, v1::AttendRequest message) override;
    void Send(StreamId id, v1::Frame frame) override;
    void Await(StreamId id) override;
    void Close(StreamId id, const std::string&) override { world.Hang(id, member.self); }

    Simulation& world;
    Study study;
    Participant member;
    Checkpoints disk;
    std::unique_ptr<AgentMachine> machine;
  };
  using End = std::pair<StreamId, int>;  // A stream and a node.
  struct Flight {
    Time due;
    std::function<void(int)> deliver;
  };

  void Send(StreamId id, const v1::AttendResponse& sent) override;
  void Close(StreamId id, const std::string&) override { Hang(id, kCoordinator); }
  void RememberSuccess() override { succeeded_ = true; }

  AgentMachine& Agent(int member) { return *nodes_.at(member).machine; }
  StreamId Connect(int from, int to);
  void Queue(StreamId id, int from, std::function<void(int)> deliver, Time later = {});
  void TellClosed(StreamId id, int from, Time later);
  void Hang(StreamId id, int from, Time later = {});
  bool DeliverOne();
  void Work();

  Study study_;
  Schedule schedule_;
  std::mt19937 random_;
  Time now_{};
  std::unique_ptr<CoordinatorMachine> coordinator_;
  bool succeeded_ = false;
  std::map<int, Node> nodes_;
  std::map<int, Time> starts_;  // Of each node's present or next process.
  std::map<int, absl::Status> endings_;
  std::map<Edge, Time> cut_until_;
  std::map<StreamId, std::pair<int, int>> streams_;
  std::set<End> open_;
  std::set<End> awaited_;
  std::set<End> resting_;
  std::map<End, std::deque<Flight>> flying_;  // By receiver.
};

}  // namespace cofit

#endif  // COFIT_TESTS_AGENT_NETWORK_PROTOCOL_SIMULATION_H_
