#include "agent/network/checkpoints.h"

namespace cofit {

std::vector<int64_t> Checkpoints::Held() const {
  std::vector<int64_t> held;
  for (const auto& [iteration, state] : states_) held.insert(held.begin(), iteration);
  return held;
}

std::optional<std::vector<double>> Checkpoints::At(int64_t iteration) const {
  if (iteration == 0) return std::vector<double>();
  const auto found = states_.find(iteration);
  return found == states_.end() ? std::nullopt : std::optional(found->second);
}

absl::Status Checkpoints::GoBackTo(int64_t iteration) {
  states_.erase(states_.upper_bound(iteration), states_.end());
  return Reach(Stage::kRunning);
}

absl::Status Checkpoints::Save(int64_t iteration, View state) {
  states_[iteration].assign(state.begin(), state.end());
  while (states_.size() > 2) states_.erase(states_.begin());
  return Persist();
}

absl::Status Checkpoints::Reach(Stage stage) {
  stage_ = stage;
  return Persist();
}

}  // namespace cofit
