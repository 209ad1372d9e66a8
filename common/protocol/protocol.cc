#include "common/protocol/protocol.h"

#include <vector>

#include "common/error.h"
#include "common/protocol/remote_error.h"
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

// `spoken` is the member's version, or 0 if the coordinator did not pass it on.
absl::Status OtherVersion(const std::string& member, uint32_t spoken) {
  const std::string versions =
      spoken == 0 || spoken == kProtocolVersion
          ? fmt::format("This program speaks version {}", kProtocolVersion)
          : fmt::format("The member speaks the {} version {}, and this program version {}",
                        spoken < kProtocolVersion ? "older" : "newer", spoken, kProtocolVersion);
  return Refused(
      "member {} and the coordinator speak different versions of the protocol. {}. Install the "
      "same release of cofit everywhere; `cofit --version` shows the protocol version.",
      member, versions);
}

absl::Status Tell(const v1::Outcome& outcome, std::span<const std::string> names) {
  const std::string member = NameAt(names, outcome.member());
  const std::string other = NameAt(names, outcome.other());
  switch (outcome.fault()) {
    case v1::FAULT_BAD_INPUT:
      return BadInput("member {} has bad input. Its own message has the details.", member);
    case v1::FAULT_NO_ANSWER:
      return NoAnswer("member {} found no trustworthy answer. Its own message says why.", member);
    case v1::FAULT_DIVERGED:
      return Diverged("the method diverged at member {}. Its own message says what to do.", member);
    case v1::FAULT_REFUSED:
      return Refused("member {} refused to take part. Its own message says why.", member);
    case v1::FAULT_ABSENT:
      return Absent("member {} did not join within `patience`. Start everyone again to go on.",
                    other);
    case v1::FAULT_LINK:
      return Absent("member {} has no link to member {}. Check their addresses.", member, other);
    case v1::FAULT_PROTOCOL:
      return Refused("member {} broke the protocol.", other);
    case v1::FAULT_OTHER_STUDY:
      return Refused(
          "member {} and the coordinator hold different studies: their digests differ. "
          "Give everyone the same study file and certificates; `cofit check` prints the digest and "
          "the fingerprints to compare.",
          member);
    case v1::FAULT_OTHER_VERSION:
      return OtherVersion(member, outcome.other());
    case v1::FAULT_UNKNOWN_MEMBER:
      return Refused("the coordinator's study has no member {}. Give everyone the same study file.",
                     member);
    case v1::FAULT_DUPLICATE_MEMBER:
      return Refused("another agent has joined as member {}. Run one for each member.", member);
    case v1::FAULT_COORDINATOR_FINISHED:
      return Refused(
          "the coordinator has seen this study finish. To run it again, start everyone with "
          "--fresh.");
    case v1::FAULT_MEMBER_FINISHED:
      return Refused(
          "member {} has seen this study finish. To run it again, start everyone with --fresh.",
          member);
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

void WriteShape(const NetworkSettings& network, v1::Join& join) {
  if (network.topology == Topology::kSchedule) return;
  v1::Shape& shape = *join.mutable_shape();
  shape.set_topology(static_cast<uint32_t>(network.topology));
  shape.set_density(std::lround(network.density * kDensitySteps));
  shape.set_seed(network.seed);
}

absl::Status ReadShape(const v1::Join& join, NetworkSettings& network) {
  if (!join.has_shape()) return absl::OkStatus();
  const v1::Shape& shape = join.shape();
  if (shape.topology() >= TopologyNames().size() || shape.density() > kDensitySteps)
    return Refused("there is no such topology");
  network.topology = static_cast<Topology>(shape.topology());
  network.density = shape.density() / kDensitySteps;
  network.seed = shape.seed();
  return absl::OkStatus();
}

v1::Start MakeStart(uint64_t epoch, int64_t iteration, const Schedule& schedule) {
  v1::Start start;
  start.set_iteration(iteration);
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

absl::StatusOr<Schedule> ReadSchedule(const v1::Start& start, const Schedule& agreed,
                                      std::span<const std::string> names) {
  const absl::Status foreign = Refused("the coordinator's schedule is not the study's.");
  if (start.graphs_size() != agreed.graphs().size()) return foreign;
  std::vector<Graph> graphs;
  for (const v1::Graph& graph : start.graphs()) {
    const Graph& allowed = agreed.graphs()[graphs.size()];
    if (graph.complete() && !allowed.complete()) return foreign;
    std::vector<Edge> edges;
    for (const v1::Edge& edge : graph.edges()) {
      if (edge.low() >= edge.high() || edge.high() >= names.size() ||
          !allowed.HasEdge(edge.low(), edge.high())) {
        return Refused("the coordinator's schedule joins members {} and {}; the study does not.",
                       NameAt(names, edge.low()), NameAt(names, edge.high()));
      }
      edges.emplace_back(edge.low(), edge.high());
    }
    graphs.push_back(graph.complete() ? allowed : Graph(allowed.size(), edges));
  }
  Schedule live(std::move(graphs));
  if (live.Union().Parts().size() > 1) return foreign;
  return live;
}

v1::Outcome MakeOutcome(v1::Fault fault, int member, int other) {
  v1::Outcome outcome;
  outcome.set_fault(fault);
  outcome.set_member(member);
  outcome.set_other(other);
  return outcome;
}

v1::Fault FaultOf(const absl::Status& status) {
  switch (KindOf(status)) {
    case ErrorKind::kNone:
      return v1::FAULT_UNSPECIFIED;
    case ErrorKind::kBadInput:
      return v1::FAULT_BAD_INPUT;
    case ErrorKind::kNoAnswer:
      return v1::FAULT_NO_ANSWER;
    case ErrorKind::kDiverged:
      return v1::FAULT_DIVERGED;
    case ErrorKind::kRefused:
      return v1::FAULT_REFUSED;
    default:
      return v1::FAULT_INTERNAL;
  }
}

absl::Status Describe(const v1::Outcome& outcome, std::span<const std::string> names) {
  if (outcome.fault() == v1::FAULT_UNSPECIFIED) return absl::OkStatus();
  return RemoteError(Tell(outcome, names), outcome);
}

std::string Members(const v1::Roll& roll, std::span<const std::string> names) {
  std::vector<std::string> absent;
  for (const uint32_t place : roll.absent()) absent.push_back(NameAt(names, place));
  return (absent.size() == 1 ? "member " : "members ") + ListOf(absent);
}

absl::Status StayedAway(const v1::Roll& roll, std::span<const std::string> names, Time patience) {
  return Absent(
      "{} did not join within {:g} s. Start everyone again to go on, or raise `patience`. If a "
      "member was running, its own log says what kept it out.",
      Members(roll, names), patience.count() / 1e3);
}

}  // namespace cofit
