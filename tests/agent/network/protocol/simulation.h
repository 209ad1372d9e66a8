// The agents' and the coordinator's machines, joined by streams in memory. A seed picks which
// stream delivers next, and time passes only when nothing is in flight.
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

  Simulation(const Study& study, int seed)
      : schedule_(*MakeSchedule(study.network, study.MemberNames())),
        coordinator_(study, schedule_, *this),
        random_(seed) {}

  // The member starts at `start`, with its own copy of the study.
  void Add(const Study& study, int self, Program program, Time start = {},
           std::function<absl::Status()> finish = {}) {
    Node& node = nodes_.try_emplace(self, *this, self, start).first->second;
    node.machine = std::make_unique<AgentMachine>(study, schedule_, self, std::move(program),
                                                  std::move(finish), node);
  }

  // False if it is still going after a simulated hour.
  bool Run() {
    for (; now_ < std::chrono::hours(1); now_ += Time(50)) {
      do {
        Work();
      } while (DeliverOne());
      if (dead_.size() == nodes_.size() + 1) return true;
    }
    return false;
  }

  void Kill(int node) {
    if (!dead_.insert(node).second) return;
    for (const auto& [id, ends] : streams_) {
      if (ends.first == node || ends.second == node) Hang(id, node);
    }
  }

  void Cut(int a, int b) {
    for (const auto& [id, ends] : streams_) {
      if (std::minmax(a, b) != std::minmax(ends.first, ends.second)) continue;
      Hang(id, a);
      Hang(id, b);
    }
  }

  const absl::Status& ending(int node) const {
    return node == kCoordinator ? coordinator_.ending() : nodes_.at(node).machine->ending();
  }
  Time now() const { return now_; }

  // Each sees a message on its way, and may change it. `on_frame` gives the number of copies.
  std::function<int(v1::Frame&)> on_frame = [](v1::Frame&) { return 1; };
  std::function<void(v1::AttendResponse&)> on_response = [](v1::AttendResponse&) {};

 private:
  struct Node : AgentTransport {
    Node(Simulation& world, int self, Time start) : world(world), self(self), start(start) {}
    StreamId DialCoordinator() override { return world.Connect(self, kCoordinator); }
    StreamId DialMember(int member) override { return world.Connect(self, member); }
    void Send(StreamId id, v1::AttendRequest message) override {
      world.Queue(id, self, [=, this](int) { world.coordinator_.OnMessage(id, message); });
    }
    void Send(StreamId id, v1::Frame frame) override {
      for (int copies = world.on_frame(frame); copies > 0; --copies) {
        world.Queue(id, self, [=, this](int to) { world.Agent(to).OnFrame(id, frame); });
      }
    }
    void Close(StreamId id, const std::string&) override { world.Hang(id, self); }

    Simulation& world;
    int self;
    Time start;
    std::unique_ptr<AgentMachine> machine;
  };
  using Direction = std::pair<StreamId, int>;  // A stream and its receiver.

  void Send(StreamId id, const v1::AttendResponse& sent) override {
    v1::AttendResponse message = sent;
    on_response(message);
    Queue(id, kCoordinator, [=, this](int to) { Agent(to).OnMessage(message); });
  }
  void Close(StreamId id, const std::string&) override { Hang(id, kCoordinator); }

  AgentMachine& Agent(int member) { return *nodes_.at(member).machine; }

  StreamId Connect(int from, int to) {
    const StreamId id = streams_.size() + 1;
    streams_[id] = {from, to};
    if (dead_.contains(to)) Hang(id, to);
    return id;
  }

  void Queue(StreamId id, int from, std::function<void(int)> deliver) {
    if (hung_.contains({id, from}) || !streams_.contains(id)) return;
    const auto [a, b] = streams_.at(id);
    flying_[{id, from == a ? b : a}].push_back(std::move(deliver));
  }

  void Hang(StreamId id, int from) {
    Queue(id, from, [=, this](int to) {
      to == kCoordinator ? coordinator_.OnClosed(id) : Agent(to).OnClosed(id, "closed");
    });
    hung_.insert({id, from});
  }

  bool DeliverOne() {
    if (flying_.empty()) return false;
    const auto chosen = std::next(flying_.begin(), random_() % flying_.size());
    const int to = chosen->first.second;
    const auto deliver = std::move(chosen->second.front());
    chosen->second.pop_front();
    if (chosen->second.empty()) flying_.erase(chosen);
    if (!dead_.contains(to)) deliver(to);
    return true;
  }

  void Work() {
    coordinator_.Tick(now_);
    if (coordinator_.ended()) Kill(kCoordinator);
    for (auto& [member, node] : nodes_) {
      if (dead_.contains(member) || now_ < node.start) continue;
      node.machine->Tick(now_ - node.start);
      while (node.machine->Advance()) node.machine->Compute();
      if (node.machine->ended()) Kill(member);
    }
  }

  Schedule schedule_;
  CoordinatorMachine coordinator_;
  std::mt19937 random_;
  Time now_{};
  std::map<int, Node> nodes_;
  std::set<int> dead_;
  std::map<StreamId, std::pair<int, int>> streams_;
  std::set<std::pair<StreamId, int>> hung_;
  std::map<Direction, std::deque<std::function<void(int)>>> flying_;
};

}  // namespace cofit

#endif  // COFIT_TESTS_AGENT_NETWORK_PROTOCOL_SIMULATION_H_
