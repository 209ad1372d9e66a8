// The analyst's commands.
#include <nlohmann/json.hpp>

#include "agent/federation/analyst.h"
#include "agent/federation/signed.h"
#include "agent/federation/standing.h"
#include "agent/study/reader.h"
#include "cli/command.h"
#include "cli/output.h"
#include "common/error.h"

namespace cofit {
namespace {

// Says on standard error how a study stands, whenever that changes. A study that is over in a
// moment needs no word.
class Bulletin {
 public:
  explicit Bulletin(const Study& federation) : federation_(federation) {}

  void Tell(const v1::Standing& standing) {
    if (standing.has_ending() || Clock::now() < next_) return;
    const std::string words = StandingInWords(standing, federation_);
    if (std::exchange(last_, words) == words) return;
    fmt::print(stderr, "study {:.12}: {}\n", Visible(standing.id()), words);
    next_ = Clock::now() + std::chrono::seconds(standing.progress().begun() ? 5 : 0);
  }

 private:
  using Clock = std::chrono::steady_clock;

  const Study& federation_;
  Clock::time_point next_ = Clock::now() + std::chrono::milliseconds(300);
  std::string last_;
};

absl::Status ShowAnswer(const Arguments& arguments, const Study& federation, const Answer& answer) {
  const v1::Standing& standing = answer.standing;
  if (standing.has_ending()) {
    const absl::Status verdict = DescribeEnding(standing.ending(), federation);
    if (!answer.documents) return verdict;
    return Deliver(*answer.documents, verdict, arguments.Has("json"), arguments.Get("out"));
  }
  const std::string words = StandingInWords(standing, federation);
  nlohmann::ordered_json json = {{"format", 1},
                                 {"id", standing.id()},
                                 {"study", standing.name()},
                                 {"state", standing.has_progress()        ? "running"
                                           : standing.undecided().empty() ? "queued"
                                                                          : "waiting"},
                                 {"message", words}};
  return Print(arguments.Has("json")
                   ? json.dump(2, ' ', true) + "\n"
                   : fmt::format("study {:.12}: {}\n", Visible(standing.id()), words));
}

// `ask` makes the request.
absl::Status AskFederation(
    const Arguments& arguments, bool wait,
    absl::FunctionRef<absl::StatusOr<v1::ConsultRequest>(const Study&, const Analyst&)> ask) {
  ASSIGN_OR_RETURN(const Study federation, ReadFederation(arguments.operands[0]));
  RETURN_IF_ERROR(CheckFederation(federation));
  ASSIGN_OR_RETURN(const Analyst analyst, LoadAnalyst(federation, arguments.Get("key")));
  ASSIGN_OR_RETURN(const v1::ConsultRequest request, ask(federation, analyst));
  RETURN_IF_ERROR(PrepareFolder(arguments.Get("out")));
  Bulletin bulletin(federation);
  ASSIGN_OR_RETURN(const Answer answer,
                   Consult(federation, analyst, request, [&](const v1::Standing& standing) {
                     if (wait) bulletin.Tell(standing);
                     return wait;
                   }));
  if (!arguments.Has("detach")) return ShowAnswer(arguments, federation, answer);
  const std::string id = IdOf(request.proposal());
  return Print(arguments.Has("json")
                   ? nlohmann::ordered_json{{"format", 1}, {"id", id}}.dump() + "\n"
                   : id + "\n");
}

absl::Status SubmitStudy(const Arguments& arguments) {
  if (arguments.Has("detach") && arguments.Has("out"))
    return BadInput("--detach leaves before there is a result. Give --out to `cofit fetch`.");
  return AskFederation(
      arguments, !arguments.Has("detach"),
      [&](const Study& federation, const Analyst& analyst) -> absl::StatusOr<v1::ConsultRequest> {
        v1::ConsultRequest request;
        ASSIGN_OR_RETURN(*request.mutable_proposal(),
                         Propose(arguments.operands[1], federation, analyst));
        return request;
      });
}

absl::Status FetchStudy(const Arguments& arguments) {
  const std::string& id = arguments.operands[1];
  if (!StartsAnId(id))
    return BadInput(
        "{} is no study's id. Give what `cofit submit` printed, or its first six digits or more.",
        Quoted(id));
  return AskFederation(arguments, arguments.Has("wait"), [&](const Study&, const Analyst&) {
    v1::ConsultRequest request;
    request.set_id(id);
    return request;
  });
}

std::vector<Flag> AnalystFlags(Flag last) {
  return {{"key", "FILE", "the analyst's key (default: NAME.key beside its certificate)"},
          {"json", "", "print the result as JSON"},
          {"out", "DIR", "write the result and the report into DIR"},
          std::move(last)};
}

}  // namespace

Command SubmitCommand() {
  return {"submit",
          "FEDERATION STUDY",
          "Propose a study to a federation, and wait for its result.",
          2,
          2,
          AnalystFlags({"detach", "", "print the study's id and leave, once an agent has it"}),
          SubmitStudy};
}

Command FetchCommand() {
  return {"fetch",
          "FEDERATION ID",
          "Get the state or the result of a study that was proposed earlier.",
          2,
          2,
          AnalystFlags({"wait", "", "wait until it has ended"}),
          FetchStudy};
}

}  // namespace cofit
