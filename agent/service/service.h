// An agent's life in one study: it loads, judges, runs, keeps checkpoints and writes the result.
#ifndef COFIT_AGENT_SERVICE_SERVICE_H_
#define COFIT_AGENT_SERVICE_SERVICE_H_

#include <cstdint>
#include <functional>
#include <string>

#include "absl/status/status.h"
#include "agent/report/documents.h"
#include "cofit/problem.h"
#include "common/protocol/vitals.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

class ExchangePort;

// The process that an agent lives in.
class Host {
 public:
  virtual ~Host() = default;

  // The agent is about to join the others. From now on it asks StopRequested(), from any thread.
  virtual void WillJoin() = 0;
  virtual bool StopRequested() const = 0;

  virtual void ShowProgress(int64_t iteration) = 0;
  virtual void ShowRunning(const std::vector<std::string>& analyses) = 0;
  virtual absl::Status Show(const Documents& documents) = 0;
  // An earlier process has delivered the result.
  virtual absl::Status ShowEarlierResult() = 0;
  // For an error that should not wait until the agent has told the others.
  virtual void ShowError(const std::string& message) = 0;

  // What the process will report of this ending, for the audit log.
  virtual int ExitStatusOf(const absl::Status& ending) const = 0;
  // Ends the process at once, from any thread, as if Serve() had returned `ending`.
  [[noreturn]] virtual void Exit(const absl::Status& ending) = 0;
};

struct ServiceOptions {
  std::string site_path;
  std::string folder;  // For the result, the audit log and checkpoints. Empty keeps none.
  bool fresh = false;  // Discards the folder's checkpoints.
  std::string trace_path;
  ProblemMaker make_problem;
  std::function<void(const Vitals&)> on_vitals;

  // A standing agent has one log and one port for all its studies. It tells the others of a failure
  // itself, and does not exit when a run ends in a long computation.
  std::string audit_folder;
  ExchangePort* port = nullptr;
  std::function<void()> on_answer;  // A trustworthy result has been written.
};

// The study must have its keys pinned. An error that has been shown comes back with no message.
absl::Status Serve(const Study& study, const ServiceOptions& options, Host& host);
// The same, with the site file read.
absl::Status ServeSite(const Study& study, const Site& site, const ServiceOptions& options,
                       Host& host);

// `path` is the site file's.
absl::StatusOr<int> PlaceInRoster(const Study& study, const std::string& name,
                                  const std::string& path);

}  // namespace cofit

#endif  // COFIT_AGENT_SERVICE_SERVICE_H_
