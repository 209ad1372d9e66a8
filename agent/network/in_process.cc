#include "agent/network/in_process.h"

#include <algorithm>
#include <array>
#include <optional>

#include "agent/network/fixed_point.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::Status OutOfStep() { return absl::InternalError("the members' requests are out of step"); }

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
      while (!ready_.empty() && in_step_) {
        Member& member = *ready_.back();
        ready_.pop_back();
        Deliver(member);
      }
      if (failure_) return failure_->status;
      if (ended_ == members_.size()) return absl::OkStatus();
      if (!in_step_ || ended_ > 0 || !Gather()) return OutOfStep();
      const Request& request = members_[0].network.request();
      if (request.kind == Request::Kind::kBarrier && on_barrier) on_barrier(request.iteration);
      for (Member& member : members_) Resume(member);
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
  };

  struct Failure {
    std::pair<int64_t, int> place;  // The round and the member.
    absl::Status status;
  };

  // Keeps the failure that would come first in lock step.
  void Fail(const Network& network, const absl::Status& status) {
    const std::pair place(network.rounds(), network.self());
    if (!failure_ || place < failure_->place) failure_ = {place, status};
  }

  void Resume(Member& member) {
    member.network.Resume();
    Post(member);
  }

  void Post(Member& member) {
    if (member.task->done()) {
      ++ended_;
      if (!member.task->value().ok()) Fail(member.network, member.task->value());
      return;
    }
    const Request& request = member.network.request();
    const int slot = member.slot;
    const bool exchange = request.kind == Request::Kind::kExchange;
    if (!(exchange ? CopyIfFit(request.values, member.sent[slot])
                   : AllFitFixedPoint(request.values)))
      return Fail(member.network, CheckValues(request));
    if (!exchange) return;

    const auto tell = [&](Member& hearer) {
      if (++hearer.heard[slot] == hearer.degree + 1) ready_.push_back(&hearer);
    };
    for (const int j : member.network.UnionNeighbours()) tell(members_[j]);
    tell(member);
  }

  void Deliver(Member& member) {
    Request& request = member.network.request();
    const int slot = std::exchange(member.slot, 1 - member.slot);
    member.heard[slot] = 0;
    for (const int j : member.network.Neighbours(request.iteration)) {
      request.inbox.emplace_back(members_[j].sent[slot]);
      in_step_ &= request.inbox.back().size() == request.values.size();
    }
    if (in_step_) Resume(member);
  }

  // Answers a sum or a barrier, if all wait for the same.
  bool Gather() {
    const Request& first = members_[0].network.request();
    total_.assign(first.values.size() * kFixedWords, 0);
    for (Member& member : members_) {
      const Request& request = member.network.request();
      if (request.kind != first.kind || request.kind == Request::Kind::kExchange ||
          request.values.size() != first.values.size())
        return false;
      AddDoubles(request.values, total_);
    }
    ToDoubles(total_, first.total);
    for (Member& member : std::span(members_).subspan(1))
      std::ranges::copy(first.total, member.network.request().total.begin());
    return true;
  }

  std::vector<Member> members_;
  std::vector<Member*> ready_;
  size_t ended_ = 0;
  bool in_step_ = true;
  std::optional<Failure> failure_;
  std::vector<uint64_t> total_;
};

}  // namespace

absl::Status RunInProcess(const Schedule& schedule, int64_t barrier_every,
                          std::span<const Program> programs,
                          const std::function<void(int64_t)>& on_barrier) {
  return Switchboard(schedule, barrier_every, programs).Run(on_barrier);
}

}  // namespace cofit
