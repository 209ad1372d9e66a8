// Checkpoints in a member's folder. Two files take turns, so that a torn one leaves the other.
#ifndef COFIT_AGENT_CHECKPOINT_CHECKPOINT_FILES_H_
#define COFIT_AGENT_CHECKPOINT_CHECKPOINT_FILES_H_

#include <string>

#include "agent/member.h"
#include "agent/network/checkpoints.h"

namespace cofit {

class CheckpointFiles : public Checkpoints {
 public:
  // Takes up what the folder holds. Refuses what another study, other data or another member left.
  // With an empty folder name, checkpoints stay in memory.
  absl::Status Open(const std::string& folder, const Study& study, const std::string& member,
                    const SiteData& data);

  // Deletes a folder's checkpoints, and nothing else.
  static absl::Status Remove(const std::string& folder);

 private:
  absl::Status Persist() override;
  absl::Status Write();

  std::string folder_;
  std::string member_;
  std::string study_;
  std::string data_;
  uint64_t sequence_ = 0;
  int64_t newest_written_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_CHECKPOINT_CHECKPOINT_FILES_H_
