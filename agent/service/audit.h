// An agent's own record of what it agreed to and what it sent. docs/audit.md has the format.
#ifndef COFIT_AGENT_SERVICE_AUDIT_H_
#define COFIT_AGENT_SERVICE_AUDIT_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "agent/network/grpc/agent.h"
#include "agent/privacy/policy.h"

namespace cofit {

// A line is with the kernel before its method returns, so it outlives a kill. Until Open() has
// succeeded, the other methods do nothing. After it, any thread may call them.
class AuditLog {
 public:
  AuditLog() = default;
  AuditLog(const AuditLog&) = delete;
  AuditLog& operator=(const AuditLog&) = delete;
  ~AuditLog();

  // Appends the start of a run to audit.jsonl in `folder`. An empty folder means no log.
  absl::Status Open(const std::string& folder, const Study& study, int self);

  // Appends one line about a proposal, and syncs.
  static absl::Status NoteOutsideARun(const std::string& folder, std::string_view event,
                                      const std::map<std::string, std::string>& fields);

  absl::Status NoteDeclaration(const Declaration& declaration);

  // Only the keys are written: a reason may quote data.
  absl::Status NotePolicy(std::string_view subject, const PolicySettings& policy,
                          const Decisions& decisions);

  // Writes a line for the first message of its sort, and the totals every few seconds.
  absl::Status NoteSent(const Sent& sent);

  // Writes the totals and the exit status, and syncs.
  absl::Status Close(const absl::Status& ending, int exit_status);

 private:
  using Clock = std::chrono::steady_clock;
  using Sort = std::tuple<uint64_t, int, std::string_view, std::string_view>;

  struct Tally {
    int64_t messages = 0;
    uint64_t bytes = 0;
  };

  template <typename Json>
  absl::Status Write(std::string_view event, const Json& fields)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status OpenFile(const std::string& folder) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Sync() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status WriteTotals() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Append(std::string_view text) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Failure() const;

  absl::Mutex mutex_;
  int file_ ABSL_GUARDED_BY(mutex_) = -1;
  std::string path_;
  std::string digest_;
  std::string proposal_;  // The id, in a federation.
  std::vector<std::string> names_;
  std::map<Sort, Tally> tallies_ ABSL_GUARDED_BY(mutex_);  // By epoch, peer, kind and content.
  Clock::time_point totals_due_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace cofit

#endif  // COFIT_AGENT_SERVICE_AUDIT_H_
