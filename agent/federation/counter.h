// Where a standing agent serves analysts: it takes their proposals, and tells each how its study
// stands.
#ifndef COFIT_AGENT_FEDERATION_COUNTER_H_
#define COFIT_AGENT_FEDERATION_COUNTER_H_

#include <functional>
#include <map>
#include <string>

#include "agent/federation/clerk.h"

namespace cofit {

// Only the desk's thread calls it.
class Counter {
 public:
  using Send = std::function<void(StreamId, const v1::ConsultResponse&)>;

  Counter(Desk& desk, const Clerk& clerk, const StandingSite& site, Send send)
      : desk_(desk), clerk_(clerk), site_(site), files_(site.folder), send_(std::move(send)) {}

  // `analyst` has proved who it is.
  void OnRequest(StreamId stream, const std::string& analyst, const v1::ConsultRequest& request);
  void OnClosed(StreamId stream) { watchers_.erase(stream); }
  void Tick();

 private:
  struct Watcher {
    std::string id;
    std::string told;  // The last standing, as bytes.
    bool answered = false;
  };

  absl::StatusOr<v1::Case> Find(const std::string& id) const;
  void Update(StreamId stream, Watcher& watcher);
  v1::Standing StandingOf(const v1::Case& own) const;

  Desk& desk_;
  const Clerk& clerk_;
  const StandingSite& site_;
  const CaseFiles files_;
  const Send send_;
  std::map<StreamId, Watcher> watchers_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_COUNTER_H_
