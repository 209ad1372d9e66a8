// Checkpoints in a member's folder. Two files take turns, so that a torn one leaves the other.
#ifndef COFIT_AGENT_SERVICE_CHECKPOINT_FILES_H_
#define COFIT_AGENT_SERVICE_CHECKPOINT_FILES_H_

#include <string>

#include "agent/design/coder.h"
#include "agent/network/checkpoints.h"
#include "agent/solve/site_data.h"
#include "common/study.h"

namespace cofit {

class CheckpointFiles : public Checkpoints {
 public:
  // Takes up what the folder holds. Refuses what another study, other data or another member left.
  // With an empty folder name, checkpoints stay in memory.
  absl::Status Open(const std::string& folder, const Study& study, const std::string& member,
                    const SiteData& data);

  // How the design must be stored for Open() to recognise the data of a folder's checkpoints.
  static Storage StorageFor(const std::string& folder);

  // Deletes a folder's checkpoints, and nothing else.
  static absl::Status Remove(const std::string& folder);

 private:
  absl::Status Persist() override;
  absl::Status Write();

  std::string folder_;
  std::string member_;
  std::string study_;
  std::string data_;
  uint32_t format_ = 0;
  uint64_t sequence_ = 0;
  int64_t newest_written_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_SERVICE_CHECKPOINT_FILES_H_
