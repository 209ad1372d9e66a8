#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "agent/study/reader.h"
#include "cli/command.h"
#include "cli/exit_status.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/identity/key_file.h"
#include "common/identity/pins.h"
#include "common/protocol/dials.h"
#include "common/protocol/protocol.h"
#include "common/rpc/address.h"
#include "common/rpc/ask.h"

namespace cofit {
namespace {

using Json = nlohmann::ordered_json;

// The key in `path`, whichever party's it is; or else the first that a service would find here.
absl::StatusOr<std::optional<Identity>> AnyIdentity(const Study& study, const std::string& path) {
  if (!Secured(study)) return LoadIdentity(study, kCoordinator, path);
  if (!path.empty()) {
    ASSIGN_OR_RETURN(const Identity key, ReadKey(path));
    const std::optional<int> owner = OwnerOf(study, key.public_key());
    if (owner) return LoadIdentity(study, *owner, path);
    return Refused("{}: {} does not pin this key. Name a member's key, or the coordinator's.", path,
                   study.path);
  }
  absl::Status fault;
  for (const int party : PartiesOf(study)) {
    if (party == kRelay || !FindKey(study, party, "", "").ok()) continue;
    absl::StatusOr<std::optional<Identity>> identity = LoadIdentity(study, party, "");
    if (identity.ok()) return identity;
    fault.Update(identity.status());
  }
  RETURN_IF_ERROR(fault);
  return BadInput(
      "{} has certificates, but no party's NAME.key is beside them, beside it or in the working "
      "directory. Name one with --key.",
      study.path);
}

absl::Status CheckAnswer(const Study& study, const v1::StatusResponse& status) {
  v1::Join theirs;
  *theirs.mutable_study() = status.study();
  if (!SameStudy(theirs, MakeJoin(Digest(study), ""))) {
    return Refused(
        "the coordinator {} runs another study than {}: their digests differ. Get "
        "its copy, or correct the address.",
        Whereabouts(study, study.coordinator), study.path);
  }
  const size_t size = study.members.size();
  bool fits = status.members_size() == (status.phase() == v1::PHASE_IDLE ? 0 : size);
  for (const uint32_t place : status.awaited()) fits &= place < size;
  for (const v1::Edge& edge : status.dead_links()) fits &= edge.low() < size && edge.high() < size;
  return fits ? absl::OkStatus() : Refused("the coordinator's answer does not fit its roster.");
}

// "at_barrier" for MEMBER_STATE_AT_BARRIER. A value from a later release has no name.
std::string EnumWord(const std::string& name, std::string_view prefix) {
  return name.empty() ? "unknown" : absl::AsciiStrToLower(name.substr(prefix.size()));
}

Json StatusJson(const Study& study, const v1::StatusResponse& status) {
  const std::vector<std::string> names = study.MemberNames();
  Json json = {{"format", 1},
               {"study", study.name},
               {"phase", EnumWord(v1::Phase_Name(status.phase()), "PHASE_")},
               {"epoch", status.epoch()},
               {"iteration", status.iteration()},
               {"iteration_limit", IterationLimit(study.method)},
               {"members", Json::array()},
               {"waiting_for", Json::array()},
               {"dead_links", Json::array()},
               {"ending", nullptr}};
  if (study.federation) json["iteration_limit"] = nullptr;
  if (status.has_run())
    json["id"] = fmt::format("{:016x}{:016x}", status.run().first(), status.run().second());
  for (int place = 0; place < status.members_size(); ++place) {
    const std::string state =
        EnumWord(v1::MemberState_Name(status.members(place)), "MEMBER_STATE_");
    json["members"].push_back({{"name", names[place]}, {"state", state}});
  }
  for (const uint32_t place : status.awaited()) json["waiting_for"].push_back(names[place]);
  for (const v1::Edge& edge : status.dead_links())
    json["dead_links"].push_back(Json::array({names[edge.low()], names[edge.high()]}));
  if (status.has_outcome()) {
    const absl::Status ending = Describe(status.outcome(), names);
    json["ending"] = {{"exit_status", ExitStatus(ending)},
                      {"message", ending.ok() ? "every member has its result." : Message(ending)}};
  }
  return json;
}

std::string ToText(const Study& study, const v1::StatusResponse& status) {
  const Json json = StatusJson(study, status);
  // A federation's coordinator does not say which method a study has.
  const bool has_barriers =
      study.federation ? status.iteration() > 0 : study.method.kind != MethodKind::kNewton;
  std::string text = fmt::format("{}: {}", study.name, json["phase"].get<std::string>());
  if (status.has_run()) text += ", study " + json["id"].get<std::string>().substr(0, 12);
  if (status.epoch() > 0) text += fmt::format(", epoch {}", status.epoch());
  if (status.epoch() > 0 && has_barriers) {
    text += fmt::format(", iteration {}", status.iteration());
    if (!study.federation) text += fmt::format(" of {}", IterationLimit(study.method));
  }
  text += "\n";
  size_t width = 0;
  for (const Endpoint& member : study.members) width = std::max(width, member.name.size());
  for (const Json& member : json["members"]) {
    text += fmt::format("  {:<{}}  {}\n", member["name"].get<std::string>(), width,
                        absl::StrReplaceAll(member["state"].get<std::string>(), {{"_", " "}}));
  }
  for (const v1::Edge& edge : status.dead_links()) {
    text += fmt::format("The link between {} and {} is dead.\n", study.members[edge.low()].name,
                        study.members[edge.high()].name);
  }
  if (status.has_outcome())
    return text + fmt::format("Ending: {}\n", json["ending"]["message"].get<std::string>());
  if (status.awaited().empty()) return text;
  const char* goal = has_barriers ? "next barrier" : study.federation ? "study" : "end";
  return text + fmt::format("The {} is waiting for {}.\n",
                            status.phase() == v1::PHASE_RUNNING ? goal : "start",
                            ListOf(json["waiting_for"].get<std::vector<std::string>>()));
}

absl::Status ShowStatus(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Study study, ReadStudyOrFederation(arguments.operands[0]));
  RETURN_IF_ERROR(CheckAddresses(study));
  ASSIGN_OR_RETURN(const std::optional<Identity> identity,
                   AnyIdentity(study, arguments.Get("key")));
  ASSIGN_OR_RETURN(const v1::StatusResponse status,
                   Asker(study, identity ? &*identity : nullptr).Status());
  RETURN_IF_ERROR(CheckAnswer(study, status));
  if (!arguments.Has("json")) return Print(ToText(study, status));
  return Print(StatusJson(study, status).dump(2, ' ', false, Json::error_handler_t::replace) +
               "\n");
}

}  // namespace

Command StatusCommand() {
  return {"status",
          "STUDY",
          "Ask the coordinator who has joined, how far the run is, and whom it waits for.",
          1,
          1,
          {{"key", "FILE", "any key that the study pins (default: the first that is found)"},
           {"json", "", "print it as JSON"}},
          ShowStatus};
}

}  // namespace cofit
