#include "tests/agent/network/protocol/simulation.h"

#include <algorithm>

#include "common/log.h"

namespace cofit {
namespace {

constexpr Time kPingTimeout = std::chrono::seconds(15);

}  // namespace

Simulation::Simulation(const Study& study, int seed)
    : study_(study),
      schedule_(*MakeSchedule(study.network, study.MemberNames())),
      random_(seed),
      starts_{{kCoordinator, {}}} {
  SetLogLevel(LogLevel::kError);
}

void Simulation::Add(const Study& study, Participant member, Time start) {
  starts_[member.self] = start;
  member.longest_vector = 1000;
  nodes_.try_emplace(member.self, *this, study, member);
}

bool Simulation::Run() {
  for (; now_ < std::chrono::hours(1); now_ += Time(50)) {
    resting_.clear();
    do {
      Work();
      on_step();
    } while (DeliverOne());
    if (starts_.empty()) return true;
  }
  return false;
}

bool Simulation::alive(int node) const {
  return node == kCoordinator ? coordinator_ != nullptr : nodes_.at(node).machine != nullptr;
}

void Simulation::Kill(int node, Time away, bool noticed) {
  if (!alive(node)) return;
  node == kCoordinator ? coordinator_.reset() : nodes_.at(node).machine.reset();
  for (const auto& [id, owner] : std::set(open_)) {
    if (owner == node) Hang(id, node, noticed ? Time() : kPingTimeout);
  }
  starts_.erase(node);
  if (away != Time::max()) starts_[node] = now_ + away;
}

void Simulation::Cut(int a, int b, Time length) {
  cut_until_[std::minmax(a, b)] = now_ + length;
  for (const auto& [id, node] : open_) {
    const auto [from, to] = streams_.at(id);
    if (std::minmax(a, b) != std::minmax(from, to)) continue;
    flying_.erase({id, node});
    TellClosed(id, from + to - node, {});
  }
}

void Simulation::Tear(int member) {
  Checkpoints& disk = nodes_.at(member).disk;
  if (disk.stage() == Checkpoints::Stage::kRunning && !disk.Held().empty())
    disk.GoBackTo(disk.Held()[0] - 1).IgnoreError();
}

void Simulation::Node::Send(StreamId id, v1::AttendRequest message) {
  world.on_request(message);
  world.Queue(id, member.self, [=, this](int) { world.coordinator_->OnMessage(id, message); });
}

void Simulation::Node::Send(StreamId id, v1::Frame frame) {
  for (int copies = world.on_frame(frame); copies > 0; --copies) {
    world.Queue(id, member.self, [=, this](int to) { world.Agent(to).OnFrame(id, frame); });
  }
}

void Simulation::Node::Await(StreamId id) {
  world.awaited_.insert({id, member.self});
  world.resting_.erase({id, member.self});
}

void Simulation::Send(StreamId id, const v1::AttendResponse& sent) {
  v1::AttendResponse message = sent;
  on_response(message);
  Queue(id, kCoordinator, [=, this](int to) { Agent(to).OnMessage(message); });
}

StreamId Simulation::Connect(int from, int to) {
  const StreamId id = static_cast<StreamId>(streams_.size()) + 1;
  streams_[id] = {from, to};
  open_.insert({id, from});
  if (starts_.contains(to) && alive(to) && now_ >= cut_until_[std::minmax(from, to)]) {
    open_.insert({id, to});
  } else {
    TellClosed(id, to, {});
  }
  return id;
}

void Simulation::Queue(StreamId id, int from, std::function<void(int)> deliver, Time later) {
  if (!open_.contains({id, from})) return;
  const auto [a, b] = streams_.at(id);
  flying_[{id, a + b - from}].push_back({now_ + later + delay(), std::move(deliver)});
}

void Simulation::TellClosed(StreamId id, int from, Time later) {
  const auto [a, b] = streams_.at(id);
  flying_[{id, a + b - from}].push_back({now_ + later, [=, this](int to) {
                                           open_.erase({id, to});
                                           to == kCoordinator ? coordinator_->OnClosed(id)
                                                              : Agent(to).OnClosed(id, "closed");
                                         }});
}

void Simulation::Hang(StreamId id, int from, Time later) {
  if (open_.erase({id, from}) > 0) TellClosed(id, from, later);
}

bool Simulation::DeliverOne() {
  std::vector<End> due;
  for (const auto& [end, flights] : flying_) {
    if (flights.front().due <= now_ && !resting_.contains(end)) due.push_back(end);
  }
  if (due.empty()) return false;
  const End end = due[random_() % due.size()];
  const Flight flight = std::move(flying_[end].front());
  flying_[end].pop_front();
  if (flying_[end].empty()) flying_.erase(end);
  if (awaited_.erase(end) > 0) resting_.insert(end);
  if (open_.contains(end)) flight.deliver(end.second);
  return true;
}

void Simulation::Work() {
  for (const auto& [id, start] : std::map(starts_)) {
    if (now_ < start) continue;
    if (id == kCoordinator) {
      if (!coordinator_)
        coordinator_.reset(new CoordinatorMachine(study_, schedule_, *this, succeeded_));
      coordinator_->Tick(now_ - start);
      if (!coordinator_->ended()) continue;
      endings_[id] = coordinator_->ending();
    } else {
      Node& node = nodes_.at(id);
      if (!node.machine) {
        node.member.checkpoints = &node.disk;
        ++node.member.incarnation;
        node.machine = std::make_unique<AgentMachine>(node.study, schedule_, node.member, node);
      }
      node.machine->Tick(now_ - start);
      while (node.machine->Advance()) node.machine->Compute();
      if (!node.machine->ended()) continue;
      endings_[id] = node.machine->ending();
    }
    Kill(id);
  }
}

}  // namespace cofit
