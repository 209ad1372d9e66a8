// A federation's coordinator: a CoordinatorMachine for each study that some member has joined.
//
// It needs no memory of its own. Members that are told nothing join again, and they tell each other
// when a study has ended.
#ifndef COFIT_COORDINATOR_STANDING_H_
#define COFIT_COORDINATOR_STANDING_H_

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "coordinator/machine.h"

namespace cofit {

class StandingCoordinator : private CoordinatorMachine::Transport {
 public:
  // Told the id of each study that ends, and how.
  using OnEnded = std::function<void(const std::string& id, const absl::Status& ending)>;

  // The federation and the transport must outlive it.
  StandingCoordinator(const Study& federation, CoordinatorMachine::Transport& transport,
                      OnEnded on_ended = {})
      : federation_(federation),
        transport_(transport),
        on_ended_(std::move(on_ended)),
        digest_(MakeJoin(Digest(federation), "").study()) {}

  // As those of CoordinatorMachine. The last three are of the study that most members have joined.
  void OnMessage(StreamId stream, const v1::AttendRequest& message);
  void OnClosed(StreamId stream);
  void Tick(Time now);
  int64_t iteration() const { return vitals().iteration; }
  v1::StatusResponse Snapshot() const;
  Vitals vitals() const;

 private:
  struct Run {
    Run(const Study& study, Schedule own, CoordinatorMachine::Transport& transport, Time now)
        : schedule(std::move(own)), machine(study, schedule, transport), began(now) {}

    const Schedule schedule;
    CoordinatorMachine machine;
    const Time began;
  };

  void Send(StreamId stream, const v1::AttendResponse& message) override {
    transport_.Send(stream, message);
  }
  void Close(StreamId stream, const std::string& reason) override;
  absl::StatusOr<Run*> RunFor(const v1::Join& join);
  const Run* Busiest() const;

  const Study& federation_;
  CoordinatorMachine::Transport& transport_;
  const OnEnded on_ended_;
  const v1::StudyDigest digest_;
  Time now_{};
  std::map<std::string, std::unique_ptr<Run>> runs_;  // By id.
  std::map<StreamId, Run*> streams_;
};

}  // namespace cofit

#endif  // COFIT_COORDINATOR_STANDING_H_
