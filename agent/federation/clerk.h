// Takes each proposal through this site's part: the review, the decision and the run.
#ifndef COFIT_AGENT_FEDERATION_CLERK_H_
#define COFIT_AGENT_FEDERATION_CLERK_H_

#include <map>
#include <memory>
#include <set>
#include <string>

#include "agent/federation/desk.h"
#include "agent/federation/workers.h"

namespace cofit {

// Only the desk's thread calls it.
class Clerk {
 public:
  // All must outlive it. `wake` is called from other threads, when Tick() has something to do.
  Clerk(Desk& desk, const StandingSite& site, ExchangePort& port, Host& process,
        std::function<void()> wake);
  ~Clerk();

  // As Desk::Restore(), and after it.
  void Restore(const v1::Case& own);
  void Tick(Time now);

  // Null unless a study has its turn.
  const Attempt* attempt() const { return attempt_.get(); }

 private:
  struct Track {
    bool in_review = false;
    std::optional<std::string> stamp;  // Of the site, when the last review began.
  };

  void Post(std::function<void()> event);
  void LookAtFiles();
  void StartReview(const v1::Case& own, const std::string& stamp);
  void Conclude(const std::string& id, Findings findings, bool approved);
  void Decide(const std::string& id, const std::optional<v1::Ending>& ending,
              const std::string& by);
  void ChooseRun();
  void Finish(const Attempt::End& end);
  void Audit(const std::string& id, const char* event, std::map<std::string, std::string> fields);

  Desk& desk_;
  const StandingSite& site_;
  ExchangePort& port_;
  Host& process_;
  const std::function<void()> wake_;
  const CaseFiles files_;
  std::map<std::string, Track> tracks_;
  std::map<std::string, std::set<std::string>> choices_;  // Of the studies that were agreed to.
  Time now_{}, look_at_{}, run_at_{};
  std::unique_ptr<Attempt> attempt_;

  absl::Mutex mutex_;
  std::vector<std::function<void()>> events_ ABSL_GUARDED_BY(mutex_);
  // A study that waits is reviewed again after every run, which must hold up no other.
  Worker reviewer_, second_reviewer_, runner_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_CLERK_H_
