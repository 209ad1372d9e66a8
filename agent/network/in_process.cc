#include "agent/network/in_process.h"

#include <algorithm>
#include <array>
#include <optional>

#include "agent/network/fixed_point.h"
#include "common/error.h"

namespace cofit {
namespace {

// A member goes on as soon as its neighbours have sent, and the one that became ready last goes
// first. So a wave runs through the graph, and takes a few members through many rounds while their
// data are in the cache. The order changes no result.
class Switchboard {
 public:
  Switchboard(const Schedule& schedule, int64_t barrier_every, std::span<const Program> programs) {
    members_.reserve(programs.size());
    for (int i = 0; i < programs.size(); ++i)
      members_.push_back({Network(schedule, i, barrier_every), schedule.Union().Degree(i)});
    for (Member& member : members_) {
      member.task.emplace(programs[member.network.self()](member.network)).Start();
      Post(member);
    }
  }

  absl::Status Run(const std::function<void(int64_t)>& on_barrier) {
    while (true) {
      while (!ready_.empty()) {
        Member& member = *ready_.back();
        ready_.pop_back();
        Deliver(member);
      }
      if (const Member* failed = FirstToFail()) return failed->failure;
      if (std::all_of(members_.begin(), members_.end(),
                      [](const Member& m) { return m.task->done(); }))
        return absl::OkStatus();
      if (!Gather()) return OutOfStep();
      const Request& request = members_[0].network.request();
      if (request.kind == Request::Kind::kBarrier && on_barrier) on_barrier(request.iteration);
      for (Member& member : members_) {
        member.network.Resume();
        Post(member);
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
    std::array<std::vector<double>, 2> sent;
    std::array<int, 2> heard{};  // Neighbours, and the member itself, that have filled their slot.
    int slot = 0;
    absl::Status failure;
  };

  static absl::Status OutOfStep() {
    return absl::InternalError("the members' requests are out of step");
  }

  void Deliver(Member& member) {
    Request& request = member.network.request();
    const int slot = std::exchange(member.slot, 1 - member.slot);
    member.heard[slot] = 0;
    for (const int j : member.network.Neighbours(request.iteration)) {
      if (request.inbox.emplace_back(members_[j].sent[slot]).size() != request.values.size())
        return member.failure.Update(OutOfStep());
    }
    member.network.Resume();
    Post(member);
  }

  void Post(Member& member) {
    if (member.task->done()) return member.failure.Update(member.task->value());
    const Request& request = member.network.request();
    const int slot = member.slot;
    if (absl::Status fault = CheckRequest(request); !fault.ok())
      return member.failure.Update(fault);
    if (request.kind != Request::Kind::kExchange) return;
    member.sent[slot].assign(request.values.begin(), request.values.end());
    const auto tell = [&](Member& hearer) {
      if (++hearer.heard[slot] == hearer.degree + 1) ready_.push_back(&hearer);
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
    total_.assign(first.encoding.Words(first.values.size()), 0);
    for (Member& member : members_) {
      const Request& request = member.network.request();
      if (member.task->done() || request.kind != first.kind ||
          request.kind == Request::Kind::kExchange ||
          request.values.size() != first.values.size()) {
        return false;
      }
      AddDoubles(request.values, total_, first.encoding);
    }
    ToDoubles(total_, first.total, first.encoding);
    for (Member& member : std::span(members_).subspan(1))
      std::ranges::copy(first.total, member.network.request().total.begin());
    return true;
  }

  std::vector<Member> members_;
  std::vector<Member*> ready_;
  std::vector<uint64_t> total_;
};

}  // namespace

absl::Status RunInProcess(const Schedule& schedule, int64_t barrier_every,
                          std::span<const Program> programs,
                          const std::function<void(int64_t)>& on_barrier) {
  return Switchboard(schedule, barrier_every, programs).Run(on_barrier);
}

}  // namespace cofit
