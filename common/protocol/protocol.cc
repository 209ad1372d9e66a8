#include "common/protocol/protocol.h"

#include <vector>

#include "common/error.h"
#include "common/protocol/hearsay.h"
#include "common/text.h"

namespace cofit {
namespace {

std::string NameAt(std::span<const std::string> names, uint32_t place) {
  return place < names.size() ? Quoted(names[place]) : fmt::format("number {}", place);
}

uint64_t Fnv1a(const std::string& text) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100000001b3;
  return hash;
}

absl::Status Tell(v1::Fault fault, const std::string& member, const std::string& other) {
  switch (fault) {
    case v1::FAULT_BAD_INPUT:
      return BadInput("member {} has bad input. Its own message has the details.", member);
    case v1::FAULT_NO_ANSWER:
      return NoAnswer("member {} found no trustworthy answer. Its own message says why.", member);
    case v1::FAULT_DIVERGED:
      return Diverged("the method diverged at member {}. Choose a smaller `step` under [method].",
                      member);
    case v1::FAULT_REFUSED:
      return Refused("member {} refused to take part. Its own message says why.", member);
    case v1::FAULT_STOPPED:
      return Absent("member {} was stopped.", member);
    case v1::FAULT_GONE:
      return Absent("member {} went away.", member);
    case v1::FAULT_ABSENT:
      return Absent("member {} did not join within `patience`.", other);
    case v1::FAULT_LINK:
      return Absent("member {} has no link to member {}. Check their addresses.", member, other);
    case v1::FAULT_PROTOCOL:
      return Refused("member {} broke the protocol.", other);
    case v1::FAULT_OTHER_STUDY:
      return Refused(
          "member {} and the coordinator hold different studies: their digests differ. "
          "Give everyone the same study file.",
          member);
    case v1::FAULT_OTHER_VERSION:
      return Refused("member {} and the coordinator run incompatible versions of cofit.", member);
    case v1::FAULT_UNKNOWN_MEMBER:
      return Refused("the coordinator's study has no member {}. Give everyone the same study file.",
                     member);
    case v1::FAULT_DUPLICATE_MEMBER:
      return Refused("member {} has joined already. Run one agent for each member.", member);
    case v1::FAULT_COORDINATOR_STOPPED:
      return Absent("the coordinator was stopped.");
    default:
      return absl::InternalError(fmt::format("member {} met a fault in cofit itself.", member));
  }
}

}  // namespace

v1::Join MakeJoin(const std::string& digest, const std::string& name) {
  const auto word = [&](int i) { return std::stoull(digest.substr(16 * i, 16), nullptr, 16); };
  v1::Join join;
  join.set_version(kProtocolVersion);
  join.set_name_hash(Fnv1a(name));
  v1::StudyDigest& study = *join.mutable_study();
  study.set_first(word(0));
  study.set_second(word(1));
  study.set_third(word(2));
  study.set_fourth(word(3));
  return join;
}

bool SameStudy(const v1::Join& a, const v1::Join& b) {
  return a.study().SerializeAsString() == b.study().SerializeAsString();
}

v1::Start MakeStart(uint64_t epoch, const Schedule& schedule) {
  v1::Start start;
  start.set_epoch(epoch);
  for (const Graph& graph : schedule.graphs()) {
    v1::Graph& published = *start.add_graphs();
    published.set_complete(graph.complete());
    if (graph.complete()) continue;
    for (const auto& [low, high] : graph.Edges()) {
      v1::Edge& edge = *published.add_edges();
      edge.set_low(low);
      edge.set_high(high);
    }
  }
  return start;
}

absl::Status CheckSchedule(const v1::Start& start, const Schedule& agreed,
                           std::span<const std::string> names) {
  for (int k = 0; k < start.graphs_size(); ++k) {
    for (const v1::Edge& edge : start.graphs(k).edges()) {
      if (edge.low() < edge.high() && edge.high() < names.size() &&
          agreed.At(k).HasEdge(edge.low(), edge.high())) {
        continue;
      }
      return Refused("the coordinator's schedule joins members {} and {}; the study does not.",
                     NameAt(names, edge.low()), NameAt(names, edge.high()));
    }
  }
  if (start.SerializeAsString() != MakeStart(start.epoch(), agreed).SerializeAsString()) {
    return Refused("the coordinator's schedule is not the study's.");
  }
  return absl::OkStatus();
}

v1::Outcome MakeOutcome(v1::Fault fault, int member, int other) {
  v1::Outcome outcome;
  outcome.set_fault(fault);
  outcome.set_member(member);
  outcome.set_other(other);
  return outcome;
}

v1::Fault FaultOf(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return v1::FAULT_UNSPECIFIED;
    case absl::StatusCode::kInvalidArgument:
      return v1::FAULT_BAD_INPUT;
    case absl::StatusCode::kFailedPrecondition:
      return v1::FAULT_NO_ANSWER;
    case absl::StatusCode::kOutOfRange:
      return v1::FAULT_DIVERGED;
    case absl::StatusCode::kPermissionDenied:
      return v1::FAULT_REFUSED;
    case absl::StatusCode::kCancelled:
      return v1::FAULT_STOPPED;
    default:
      return v1::FAULT_INTERNAL;
  }
}

absl::Status Describe(const v1::Outcome& outcome, std::span<const std::string> names) {
  if (outcome.fault() == v1::FAULT_UNSPECIFIED) return absl::OkStatus();
  return Hearsay(
      Tell(outcome.fault(), NameAt(names, outcome.member()), NameAt(names, outcome.other())));
}

absl::Status NeverJoined(const v1::Roll& roll, std::span<const std::string> names, Time patience) {
  std::vector<std::string> absent;
  for (const uint32_t place : roll.absent()) absent.push_back(NameAt(names, place));
  return Absent("{} {} did not join within {:g} s. Start every agent, or raise `patience`.",
                absent.size() == 1 ? "member" : "members", ListOf(absent), patience.count() / 1e3);
}

}  // namespace cofit
