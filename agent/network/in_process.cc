#include "agent/network/in_process.h"

#include <algorithm>

#include "agent/network/fixed_point.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::Status OutOfStep() { return absl::InternalError("the members' requests are out of step"); }

// Answers the requests of all members at once.
class Switchboard {
 public:
  absl::Status Answer(std::span<Network> networks) {
    const Request& first = networks[0].request();
    for (Network& network : networks) {
      const Request& request = network.request();
      if (request.kind != first.kind || request.values.size() != first.values.size()) {
        return OutOfStep();
      }
      RETURN_IF_ERROR(CheckValues(request));
    }
    if (first.kind == Request::Kind::kSum) Sum(networks, first.values.size());
    if (first.kind == Request::Kind::kExchange) Exchange(networks, first.values.size());
    return absl::OkStatus();
  }

 private:
  void Sum(std::span<Network> networks, size_t size) {
    total_.assign(size * kFixedWords, 0);
    for (Network& network : networks) AddDoubles(network.request().values, total_);
    sent_.resize(size);
    ToDoubles(total_, sent_);
    for (Network& network : networks) {
      std::copy(sent_.begin(), sent_.end(), network.request().total.begin());
    }
  }

  // The vectors are copied, since a member that resumes early changes its own.
  void Exchange(std::span<Network> networks, size_t size) {
    sent_.resize(networks.size() * size);
    for (Network& network : networks) {
      Request& request = network.request();
      std::copy_n(request.values.begin(), size, sent_.begin() + network.self() * size);
      for (const int j : network.Neighbours(request.iteration)) {
        request.inbox.push_back(View(sent_).subspan(j * size, size));
      }
    }
  }

  std::vector<uint64_t> total_;
  Vector sent_;
};

}  // namespace

absl::Status RunInProcess(const Schedule& schedule, int64_t barrier_every,
                          std::span<const Program> programs,
                          const std::function<void(int64_t)>& on_barrier) {
  std::vector<Network> networks;
  std::vector<Task<absl::Status>> tasks;
  networks.reserve(programs.size());
  for (int i = 0; i < programs.size(); ++i) {
    tasks.push_back(programs[i](networks.emplace_back(schedule, i, barrier_every)));
    tasks.back().Start();
  }
  Switchboard switchboard;
  while (true) {
    size_t ended = 0;
    for (Task<absl::Status>& task : tasks) {
      if (!task.done()) continue;
      RETURN_IF_ERROR(task.value());
      ++ended;
    }
    if (ended > 0) return ended == tasks.size() ? absl::OkStatus() : OutOfStep();
    RETURN_IF_ERROR(switchboard.Answer(networks));
    const Request& request = networks[0].request();
    if (request.kind == Request::Kind::kBarrier && on_barrier) on_barrier(request.iteration);
    for (Network& network : networks) network.Resume();
  }
}

}  // namespace cofit
