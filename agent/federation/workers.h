// The long jobs of a standing agent, which its desk must not wait for.
#ifndef COFIT_AGENT_FEDERATION_WORKERS_H_
#define COFIT_AGENT_FEDERATION_WORKERS_H_

#include <atomic>
#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <thread>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "agent/federation/case_files.h"
#include "agent/federation/review.h"
#include "agent/service/service.h"

namespace cofit {

// Does jobs on a thread of its own, one after another.
class Worker {
 public:
  // `idle` is called now and then while there is no job.
  explicit Worker(std::function<void()> idle = {});
  // Waits for the job in hand, and drops the rest.
  ~Worker();

  void Add(std::function<void()> job);

 private:
  bool HasWork() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return closing_ || !jobs_.empty(); }
  void Work(const std::function<void()>& idle);

  absl::Mutex mutex_;
  std::deque<std::function<void()>> jobs_ ABSL_GUARDED_BY(mutex_);
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

// One try at running an agreed study. Run() is for the worker; any thread may call the rest.
class Attempt : private Host {
 public:
  struct End {
    std::optional<v1::Ending> ending;  // If none, the study is to be tried again.
    std::string own_fault;
  };

  // `process` is asked for exit statuses, and to exit.
  Attempt(v1::Case own, const StandingSite& site, Host& process)
      : case_(std::move(own)), site_(site), process_(process) {}

  const std::string& id() const { return case_.id(); }
  End Run(ExchangePort& port);

  v1::Progress progress() const;
  Vitals vitals() const;
  // Whether the analyst may have the result. On long links that need not wait until every other
  // member has said that it has the same.
  bool HasAnswered() const;

  // An earlier study has been agreed. This one gives way whenever it waits for the others.
  void GiveWay() { gives_way_ = true; }
  // The study has ended elsewhere. A run that is under way gets a moment to find that out itself.
  void Abandon();

 private:
  using Clock = std::chrono::steady_clock;

  absl::Status TakePart(ExchangePort& port);

  void WillJoin() override {}
  bool StopRequested() const override;
  void ShowProgress(int64_t) override {}
  void ShowRunning(const std::vector<std::string>& analyses) override;
  absl::Status Show(const Documents& documents) override;
  absl::Status ShowEarlierResult() override { return absl::OkStatus(); }
  void ShowError(const std::string& message) override;
  int ExitStatusOf(const absl::Status& ending) const override {
    return process_.ExitStatusOf(ending);
  }
  [[noreturn]] void Exit(const absl::Status& ending) override;

  const v1::Case case_;
  const StandingSite& site_;
  Host& process_;
  std::atomic<bool> gives_way_ = false;
  mutable absl::Mutex mutex_;
  mutable bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
  std::optional<Clock::time_point> abandoned_ ABSL_GUARDED_BY(mutex_);
  std::optional<Clock::time_point> answered_ ABSL_GUARDED_BY(mutex_);
  Vitals vitals_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::string> analyses_ ABSL_GUARDED_BY(mutex_);
  std::string errors_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_WORKERS_H_
