// One agent's side of the talk about proposals: notices and ticks in, notices out. No I/O or clock.
//
// All that members say is signed, and only ever added to. So any agent may pass it on, in any order
// and any number of times, and two that meet again need only tell each other their open studies.
#ifndef COFIT_AGENT_FEDERATION_DESK_H_
#define COFIT_AGENT_FEDERATION_DESK_H_

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/federation/signed.h"
#include "common/protocol/protocol.h"

namespace cofit {

class Desk {
 public:
  // No call may call back into the desk.
  class World {
   public:
    virtual ~World() = default;
    // A stream takes notices at once. If the attempt fails, the stream closes.
    virtual StreamId DialMember(int member) = 0;
    virtual void Send(StreamId stream, const v1::Notice& notice) = 0;
    virtual void Close(StreamId stream, const std::string& reason) = 0;
    virtual std::optional<v1::Case> Load(const std::string& id) = 0;
    virtual absl::Status Save(const v1::Case& own) = 0;
  };

  // All must outlive the desk. Times are since 1970.
  Desk(const Study& federation, int self, const Identity& identity, World& world, Time now);

  // Takes up a case that an earlier process saved. Call it in the order in which they came.
  void Restore(const v1::Case& own);

  void OnNotice(StreamId stream, int peer, const v1::Notice& notice);
  void OnClosed(StreamId stream);
  // Dials, and saves what has changed.
  void Tick(Time now);

  // From an analyst. Gives the id.
  absl::StatusOr<std::string> Submit(const v1::Signed& proposal);

  // These three do nothing to a study that has ended. `own_fault` is only saved.
  void Agree(const std::string& id);
  void End(const std::string& id, const v1::Ending& ending, const std::string& own_fault = "");
  void Amend(const std::string& id, absl::FunctionRef<void(v1::Case&)> change);

  // By id. One that has ended stays until it is saved.
  const std::map<std::string, v1::Case>& cases() const { return cases_; }
  bool IsOpen(const std::string& id) const;
  bool IsSaved(const std::string& id) const { return !unsaved_.contains(id); }

  // The open studies that all members have agreed to, in the order in which they are to run.
  std::vector<std::string> Queue() const;

 private:
  struct Link {
    int peer;
    bool dialled;
    bool greeted = false;
  };
  struct Redial {
    StreamId stream = 0;
    Time due{};
    Time pause{10};
  };

  void Greet(StreamId stream);
  void HearProposal(const v1::Signed& proposal, StreamId from);
  absl::Status CheckRoom(const std::string& analyst, int64_t slack);
  void Open(const v1::Signed& proposal, const v1::Proposal& terms, StreamId from);
  v1::Signed Say(const std::string& id, const v1::Ending* ending) const;
  void HearStatement(const v1::Signed& statement, StreamId from);
  void Answer(StreamId stream, const v1::Signed& statement);
  void PassOn(const v1::Notice& notice, StreamId from);
  void Changed(v1::Case& own);

  const Study& federation_;
  const int self_;
  const Identity& identity_;
  World& world_;
  const std::string digest_;
  Time now_;
  std::map<int, Redial> redials_;  // Of the members that this one dials.
  std::map<StreamId, Link> links_;
  std::map<std::string, v1::Case> cases_;
  std::map<std::string, v1::Proposal> terms_;  // Of the open ones, without their texts.
  std::set<std::string> unsaved_;
  Time save_at_{};
  std::map<std::string, std::deque<Time>> arrivals_;  // Of each analyst's, in the last hour.
};

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_DESK_H_
