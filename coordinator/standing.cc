#include "coordinator/standing.h"

#include "common/error.h"

namespace cofit {

absl::StatusOr<StandingCoordinator::Run*> StandingCoordinator::RunFor(const v1::Join& join) {
  const v1::StudyDigest& digest = join.study();
  const std::string id = fmt::format("{:016x}{:016x}", digest.first(), digest.second());
  if (const auto known = runs_.find(id); known != runs_.end()) return known->second.get();
  Study study = federation_;
  study.run_digest = fmt::format("{}{:016x}{:016x}", id, digest.third(), digest.fourth());
  RETURN_IF_ERROR(ReadShape(join, study.network));
  ASSIGN_OR_RETURN(Schedule schedule, MakeSchedule(study.network, study.MemberNames()));
  CoordinatorMachine::Transport& self = *this;
  return (runs_[id] = std::make_unique<Run>(study, std::move(schedule), self, now_)).get();
}

void StandingCoordinator::OnMessage(StreamId stream, const v1::AttendRequest& message) {
  if (!streams_.contains(stream)) {
    const absl::StatusOr<Run*> run =
        message.has_join() ? RunFor(message.join()) : Refused("the first message must be a join");
    if (!run.ok()) return transport_.Close(stream, Message(run.status()));
    streams_[stream] = *run;
  }
  streams_.at(stream)->machine.OnMessage(stream, message);
}

void StandingCoordinator::OnClosed(StreamId stream) {
  if (const auto closed = streams_.extract(stream)) closed.mapped()->machine.OnClosed(stream);
}

void StandingCoordinator::Close(StreamId stream, const std::string& reason) {
  streams_.erase(stream);
  transport_.Close(stream, reason);
}

void StandingCoordinator::Tick(Time now) {
  now_ = now;
  for (auto entry = runs_.begin(); entry != runs_.end();) {
    Run& run = *entry->second;
    run.machine.Tick(now - run.began);
    std::vector<StreamId> own;
    for (const auto& [stream, of] : streams_) {
      if (of == &run) own.push_back(stream);
    }
    if (!own.empty() && !run.machine.ended()) {
      ++entry;
      continue;
    }
    for (const StreamId stream : own) Close(stream, "the run is over");
    if (on_ended_ && run.machine.vitals().phase == Vitals::Phase::kEnding)
      on_ended_(entry->first, run.machine.ending());
    entry = runs_.erase(entry);
  }
}

const StandingCoordinator::Run* StandingCoordinator::Busiest() const {
  const auto present = [](const auto& entry) {
    return entry.second->machine.vitals().members_present;
  };
  return runs_.empty() ? nullptr : std::ranges::max_element(runs_, {}, present)->second.get();
}

v1::StatusResponse StandingCoordinator::Snapshot() const {
  v1::StatusResponse status;
  if (const Run* run = Busiest()) {
    status = run->machine.Snapshot();
    *status.mutable_run() = status.study();
  } else {
    status.set_phase(v1::PHASE_IDLE);
  }
  *status.mutable_study() = digest_;
  return status;
}

Vitals StandingCoordinator::vitals() const {
  const Run* run = Busiest();
  return run != nullptr
             ? run->machine.vitals()
             : Vitals{.phase = Vitals::Phase::kWaiting, .members = std::ssize(federation_.members)};
}

}  // namespace cofit
