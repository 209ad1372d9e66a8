// Runs several computations side by side, so that they share their rounds.
#ifndef COFIT_AGENT_NETWORK_TOGETHER_H_
#define COFIT_AGENT_NETWORK_TOGETHER_H_

#include <deque>
#include <optional>

#include "agent/network/network.h"

namespace cofit {

// Each part has a network of its own, on which it takes only sums. Those that are pending at one
// time travel as one. All members must add the same parts.
class Together {
 public:
  // The numbers that are sent beside the parts' own.
  static size_t Overhead(size_t parts) { return 2 + 3 * parts; }

  Together(Network& network, const Topic& topic) : network_(network), topic_(topic) {}

  // The program must outlive this. It runs until its first sum.
  void Add(const Program& program);

  bool done() const;
  bool done(size_t part) const { return !parts_[part].task || parts_[part].task->done(); }
  // Why a part was abandoned, if it was: a site's policy stopped it, or its numbers overflowed. All
  // members see the same.
  const absl::Status& cut_off(size_t part) const { return parts_[part].cut_off; }

  // Takes one shared round, or three if a share is spoilt. An error is one that a part has ended
  // with.
  Task<absl::Status> Step();

 private:
  struct Part {
    Network network;
    std::optional<Task<absl::Status>> task = {};  // It may refer to the network until it is gone.
    absl::Status cut_off = {};
  };

  absl::Status Advance();
  Task<void> SumSoundParts(std::vector<Part*> waiting);

  Network& network_;
  const Topic& topic_;
  std::deque<Part> parts_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_TOGETHER_H_
