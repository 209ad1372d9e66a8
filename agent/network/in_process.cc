#include "agent/network/in_process.h"

#include <algorithm>
#include <array>
#include <optional>

#include "agent/network/fixed_point.h"
#include "common/error.h"
#include "common/parallel.h"

namespace cofit {
namespace {

// Fewer members would not repay the start of a thread.
constexpr int kLeastMembersPerThread = 64;

// Gives each member to one of several threads, or to none. Two members on different threads are
// neither neighbours nor have a neighbour in common.
using Division = std::vector<int>;
constexpr int kNoThread = -1;

// Cuts the roster into stretches, from `shift` on. The members at their edges must wait.
Division Divide(const Graph& graph, int threads, int shift) {
  const auto stretch = [&](int64_t i) {
    return static_cast<int>((i + shift) % graph.size() * threads / graph.size());
  };
  Division division(graph.size());
  for (int i = 0; i < graph.size(); ++i) {
    const std::vector<int> neighbours = graph.Neighbours(i);
    const bool inside = std::all_of(neighbours.begin(), neighbours.end(),
                                    [&](int j) { return stretch(j) == stretch(i); });
    division[i] = inside ? stretch(i) : kNoThread;
  }
  return division;
}

// Divisions to use in turn, in which every member gets a thread. There are two where neighbours are
// close in the roster, as on a ring; otherwise one thread does all.
std::vector<Division> PlanDivisions(const Graph& graph, int threads) {
  const Division one_thread(graph.size());
  if (threads == 1 || graph.complete()) return {one_thread};
  std::vector<Division> two = {Divide(graph, threads, 0),
                               Divide(graph, threads, graph.size() / threads / 2)};
  for (int i = 0; i < graph.size(); ++i) {
    if (two[0][i] == kNoThread && two[1][i] == kNoThread) return {one_thread};
  }
  return two;
}

bool CopyIfFit(View values, Vector& copy) {
  copy.resize(values.size());
  bool fit = true;
  for (size_t i = 0; i < values.size(); ++i) {
    copy[i] = values[i];
    if (!FitsFixedPoint(values[i])) [[unlikely]]
      fit = false;
  }
  return fit;
}

// A member goes on as soon as its neighbours have sent, and the one that became ready last goes
// first. So a wave runs through the graph, and takes a few members through many rounds while their
// data are in the cache. The order changes no result.
class Switchboard {
 public:
  Switchboard(const Schedule& schedule, int64_t barrier_every, std::span<const Program> programs,
              int threads)
      : threads_(std::clamp(schedule.members() / kLeastMembersPerThread, 1, threads)),
        divisions_(PlanDivisions(schedule.Union(), threads_)) {
    members_.reserve(programs.size());
    for (int i = 0; i < programs.size(); ++i)
      members_.push_back({Network(schedule, i, barrier_every), schedule.Union().Degree(i)});
    for (Member& member : members_) {
      member.task.emplace(programs[member.network.self()](member.network)).Start();
      Post(member, ready_);
    }
  }

  absl::Status Run(const std::function<void(int64_t)>& on_barrier) {
    while (true) {
      for (size_t turn = 0; !ready_.empty(); ++turn) Exchange(divisions_[turn % divisions_.size()]);
      if (const Member* failed = FirstToFail()) return failed->failure;
      if (std::all_of(members_.begin(), members_.end(),
                      [](const Member& m) { return m.task->done(); }))
        return absl::OkStatus();
      if (!Gather()) return OutOfStep();
      const Request& request = members_[0].network.request();
      if (request.kind == Request::Kind::kBarrier && on_barrier) on_barrier(request.iteration);
      for (Member& member : members_) {
        member.network.Resume();
        Post(member, ready_);
      }
    }
  }

 private:
  // No neighbour in the union graph is ever more than one exchange ahead, so two slots serve in
  // turn.
  struct Member {
    Network network;
    int degree;
    std::optional<Task<absl::Status>> task;
    std::array<Vector, 2> sent;
    std::array<int, 2> heard{};  // Neighbours, and the member itself, that have filled their slot.
    int slot = 0;
    absl::Status failure;
  };
  using Members = std::vector<Member*>;

  static absl::Status OutOfStep() {
    return absl::InternalError("the members' requests are out of step");
  }

  // Runs exchanges for as long as a member that has a thread is ready.
  void Exchange(const Division& division) {
    std::vector<Members> left(divisions_.size() == 1 ? 1 : threads_);
    ParallelFor(left.size(), [&](int thread) {
      Members ready, waiting;
      for (Member* member : ready_) {
        if (std::max(0, division[member->network.self()]) == thread) ready.push_back(member);
      }
      while (!ready.empty()) {
        Member* member = ready.back();
        ready.pop_back();
        division[member->network.self()] == thread ? Deliver(*member, ready)
                                                   : waiting.push_back(member);
      }
      left[thread] = std::move(waiting);
    });
    ready_.clear();
    for (const Members& some : left) ready_.insert(ready_.end(), some.begin(), some.end());
  }

  void Deliver(Member& member, Members& ready) {
    Request& request = member.network.request();
    const int slot = std::exchange(member.slot, 1 - member.slot);
    member.heard[slot] = 0;
    for (const int j : member.network.Neighbours(request.iteration)) {
      if (request.inbox.emplace_back(members_[j].sent[slot]).size() != request.values.size())
        return member.failure.Update(OutOfStep());
    }
    member.network.Resume();
    Post(member, ready);
  }

  void Post(Member& member, Members& ready) {
    if (member.task->done()) return member.failure.Update(member.task->value());
    const Request& request = member.network.request();
    const int slot = member.slot;
    const bool exchange = request.kind == Request::Kind::kExchange;
    if (!(exchange ? CopyIfFit(request.values, member.sent[slot])
                   : AllFitFixedPoint(request.values)))
      return member.failure.Update(CheckValues(request));
    if (!exchange) return;
    const auto tell = [&](Member& hearer) {
      if (++hearer.heard[slot] == hearer.degree + 1) ready.push_back(&hearer);
    };
    for (const int j : member.network.UnionNeighbours()) tell(members_[j]);
    tell(member);
  }

  // The one that would have failed first in lock step.
  const Member* FirstToFail() const {
    const Member* first = nullptr;
    for (const Member& member : members_) {
      if (!member.failure.ok() && (!first || member.network.rounds() < first->network.rounds()))
        first = &member;
    }
    return first;
  }

  // Answers a sum or a barrier, if all wait for the same.
  bool Gather() {
    const Request& first = members_[0].network.request();
    total_.assign(first.values.size() * kFixedWords, 0);
    for (Member& member : members_) {
      const Request& request = member.network.request();
      if (member.task->done() || request.kind != first.kind ||
          request.kind == Request::Kind::kExchange ||
          request.values.size() != first.values.size()) {
        return false;
      }
      AddDoubles(request.values, total_);
    }
    ToDoubles(total_, first.total);
    for (Member& member : std::span(members_).subspan(1))
      std::ranges::copy(first.total, member.network.request().total.begin());
    return true;
  }

  int threads_;
  std::vector<Division> divisions_;
  std::vector<Member> members_;
  Members ready_;
  std::vector<uint64_t> total_;
};

}  // namespace

absl::Status RunInProcess(const Schedule& schedule, int64_t barrier_every,
                          std::span<const Program> programs,
                          const std::function<void(int64_t)>& on_barrier, int threads) {
  return Switchboard(schedule, barrier_every, programs, threads).Run(on_barrier);
}

}  // namespace cofit
