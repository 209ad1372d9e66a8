// A standing agent's studies on its disk, each in DIR/studies/ID. The steward's commands and the
// console read and write the same files, so they work while the agent is down.
#ifndef COFIT_AGENT_FEDERATION_CASE_FILES_H_
#define COFIT_AGENT_FEDERATION_CASE_FILES_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "cofit/v1/federation.pb.h"

namespace cofit {

enum class Choice { kApprove, kReject };

// All that a site has about one study.
struct CaseView {
  // "checking", "waiting" (for this steward), "approved", "queued", "running", "done", "refused" or
  // "failed".
  std::string State() const;
  // The same in a sentence, with whom it waits for or why it ended.
  std::string Explanation() const;

  v1::Case own;
  v1::Proposal proposal;
  std::optional<v1::Review> review;
  std::optional<v1::StewardDecision> approval, rejection;
  std::vector<std::string> own_warnings = {};  // Of the run, about this site's values. From View().
};

// Any thread or process may call the methods.
class CaseFiles {
 public:
  explicit CaseFiles(std::string folder) : folder_(std::move(folder)) {}

  // Fails if no standing agent has used the folder.
  absl::Status Check() const;
  std::string Root() const { return folder_ + "/studies"; }
  std::string FolderOf(const std::string& id) const { return Root() + "/" + id; }

  // The id that starts so, if there is just one.
  absl::StatusOr<std::string> Resolve(const std::string& start) const;

  absl::StatusOr<v1::Case> Load(const std::string& id) const;
  absl::StatusOr<CaseView> View(const std::string& id) const;
  // In the order in which they came. One that cannot be read is an error.
  absl::Status ForEach(absl::FunctionRef<void(const v1::Case&)> visit) const;
  absl::StatusOr<std::vector<CaseView>> ViewAll() const;

  absl::Status Save(v1::Case own) const;
  absl::Status SaveReview(const std::string& id, v1::Review review) const;
  bool HasReview(const std::string& id) const;

  // A rejection is final, and may follow an approval until the study has its result.
  absl::Status Decide(const std::string& id, Choice choice, const std::string& by,
                      const std::string& why) const;
  std::optional<v1::StewardDecision> DecisionOn(const std::string& id, Choice choice) const;

  // What the analyst gets: the documents without the site's own part, as Pack() gives them.
  absl::Status SaveCommonResult(const std::string& id, const std::string& packed) const;
  absl::StatusOr<std::string> CommonResult(const std::string& id) const;
  bool HasResult(const std::string& id) const;

 private:
  std::vector<std::string> Ids() const;
  CaseView Complete(const v1::Case& own) const;

  std::string folder_;
};

// Such as "2030-01-01 12:00 UTC".
std::string TimeText(int64_t seconds_since_1970);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_CASE_FILES_H_
