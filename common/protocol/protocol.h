// What the agents' and the coordinator's state machines share. docs/protocol.md tells the story.
#ifndef COFIT_COMMON_PROTOCOL_PROTOCOL_H_
#define COFIT_COMMON_PROTOCOL_PROTOCOL_H_

#include <chrono>
#include <cstdint>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "cofit/v1/coordinator.pb.h"
#include "common/schedule.h"
#include "common/study.h"

namespace cofit {

inline constexpr uint32_t kProtocolVersion = 2;

// Since a machine was made. Machines read no clock: they are told the time.
using Time = std::chrono::milliseconds;

// Names a stream. Never 0, and never used twice.
using StreamId = int64_t;

v1::Join MakeJoin(const std::string& digest, const std::string& name);
bool SameStudy(const v1::Join& a, const v1::Join& b);

// A proposed study's topology, which a standing coordinator has no other way to know.
void WriteShape(const NetworkSettings& network, v1::Join& join);
absl::Status ReadShape(const v1::Join& join, NetworkSettings& network);

v1::Start MakeStart(uint64_t epoch, int64_t iteration, const Schedule& schedule);

// Refuses a published schedule that has an edge which the study's lacks, or that is not connected.
absl::StatusOr<Schedule> ReadSchedule(const v1::Start& start, const Schedule& agreed,
                                      std::span<const std::string> names);

v1::Outcome MakeOutcome(v1::Fault fault, int member = 0, int other = 0);

// The kind of a member's own error, and nothing of its text.
v1::Fault FaultOf(const absl::Status& status);

// An outcome as the others tell it: the member and the kind of fault, as an error of the same kind.
absl::Status Describe(const v1::Outcome& outcome, std::span<const std::string> names);

// Such as: members "a", "b".
std::string Members(const v1::Roll& roll, std::span<const std::string> names);

absl::Status StayedAway(const v1::Roll& roll, std::span<const std::string> names, Time patience);

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_PROTOCOL_H_
