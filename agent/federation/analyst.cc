#include "agent/federation/analyst.h"

#include <random>

#include "agent/federation/admission.h"
#include "agent/federation/signed.h"
#include "cofit/v1/federation.grpc.pb.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/key_file.h"
#include "common/log.h"
#include "common/protocol/dials.h"
#include "common/rpc/event_loop.h"

namespace cofit {
namespace {

constexpr Time kAnalystTick(50), kLongestRoundPause(1000), kTimeUntilWarning(3000);

std::string NamesAt(const google::protobuf::RepeatedField<uint32_t>& places,
                    const Study& federation) {
  std::vector<std::string> names;
  for (const uint32_t place : places) {
    if (place < federation.members.size()) names.push_back(federation.members[place].name);
  }
  return ListOf(names);
}

// An agent chooses the names, so none may lead out of the folder for the result.
bool IsResultFile(const std::string& name) {
  const size_t slash = name.find('/');
  if (slash == std::string::npos) return name == kPublicPage;
  const std::string folder = name.substr(0, slash);
  return (folder == kTablesFolder || folder == kFiguresFolder) && slash == name.rfind('/') &&
         (name.ends_with(".csv") || name.ends_with(".svg"));
}

class Consultation {
 public:
  Consultation(const Study& federation, const Analyst& analyst, v1::ConsultRequest request,
               const std::function<bool(const v1::Standing&)>& watch)
      : federation_(federation),
        loop_(federation, &analyst.identity),
        request_(std::move(request)),
        watch_(watch) {
    for (int m = 0; m < federation.members.size(); ++m) {
      if (Reachable(federation, federation.members[m])) agents_.push_back(m);
    }
  }

  absl::StatusOr<Answer> Run() {
    while (!answer_) {
      RETURN_IF_ERROR(loop_.fault());
      if (stream_ == 0 && loop_.Now() >= dial_at_) DialNext();
      loop_.Poll(
          std::clamp(stream_ == 0 ? dial_at_ - loop_.Now() : kAnalystTick, Time(1), kAnalystTick));
      if (!heard_ && !answer_) RETURN_IF_ERROR(MindSilence());
      if (heard_ && !answer_ && standing_) watch_(*standing_);
    }
    return *std::move(answer_);
  }

 private:
  int agent() const { return agents_[(tries_ - 1) % agents_.size()]; }

  void DialNext() {
    ++tries_;
    packed_.clear();
    stream_ = loop_.Dial(
        agent(), &v1::FederationService::Stub::PrepareAsyncConsult,
        StreamHandlers<v1::ConsultResponse>{
            [this](StreamId, const v1::ConsultResponse& response) { Hear(response); },
            [this](StreamId id, const std::string& reason) {
              if (loop_.failure(id) == DialFailure::kRefused) {
                return GiveUpOnAgent(
                    Refused("{}. Its federation file must pin your certificate under [[analyst]].",
                            Visible(reason)));
              }
              MoveOn(reason);
            }});
    loop_.Send(stream_, request_);
  }

  void MoveOn(const std::string& reason) {
    loop_.Close(std::exchange(stream_, 0), reason);
    last_error_ = Visible(reason);
    if (std::exchange(heard_, false)) silent_since_ = loop_.Now();
    if (tries_ % agents_.size() != 0) return;
    pause_ = std::min(pause_ * 3 / 2, kLongestRoundPause);
    dial_at_ = loop_.Now() + pause_;
  }

  // Another agent may know better. Once all that could be reached have said no, that stands.
  void GiveUpOnAgent(const absl::Status& why) {
    if (!naysayers_.insert(agent()).second || naysayers_.size() == agents_.size()) {
      if (!taken_) answer_ = why;
    }
    MoveOn(Message(why));
  }

  void Hear(const v1::ConsultResponse& response) {
    if (response.has_refusal()) {
      answer_ = Refused("{} does not take the study: {}", Title(federation_, agent()),
                        Visible(response.refusal()));
      return;
    }
    if (response.has_unknown()) {
      return GiveUpOnAgent(BadInput(
          "no agent that could be reached has a study {} of yours. Check the id, and the key.",
          Quoted(request_.id())));
    }
    heard_ = taken_ = true;
    warned_ = false;
    packed_ += response.result();
    if (!response.has_standing()) return;
    standing_ = response.standing();
    if (watch_(response.standing()) && !response.standing().has_ending()) return;
    Answer answer{response.standing()};
    if (!packed_.empty()) answer.documents = Unpack(packed_);
    const auto stray = [](const auto& file) { return !IsResultFile(file.first); };
    const bool succeeded = answer.standing.has_ending() &&
                           answer.standing.ending().outcome().fault() == v1::FAULT_UNSPECIFIED;
    if (answer.documents
            ? answer.documents->json.empty() || std::ranges::any_of(answer.documents->files, stray)
            : succeeded) {
      answer_ = absl::InternalError(
          fmt::format("{} sent a result that is damaged.", Title(federation_, agent())));
    } else {
      answer_ = std::move(answer);
    }
  }

  absl::Status MindSilence() {
    const Time silence = loop_.Now() - silent_since_;
    if (silence > kTimeUntilWarning && !std::exchange(warned_, true))
      Log(LogLevel::kWarning, "no agent answers ({}); trying again", last_error_);
    if (taken_ || silence < federation_.network.patience) return absl::OkStatus();
    return Absent(
        "no agent answered within {:g} s ({}). Check that the federation is running, and the "
        "addresses in {}.",
        federation_.network.patience.count() / 1e3, last_error_, federation_.path);
  }

  const Study& federation_;
  EventLoop loop_;
  const v1::ConsultRequest request_;
  const std::function<bool(const v1::Standing&)>& watch_;
  std::vector<int> agents_;
  std::set<int> naysayers_;
  size_t tries_ = 0;
  StreamId stream_ = 0;
  Time dial_at_{}, pause_{10}, silent_since_{};
  bool heard_ = false;  // On this stream.
  bool taken_ = false;  // By any agent.
  bool warned_ = false;
  std::string last_error_ = "no answer";
  std::string packed_;
  std::optional<v1::Standing> standing_;
  std::optional<absl::StatusOr<Answer>> answer_;
};

}  // namespace

absl::StatusOr<Analyst> LoadAnalyst(const Study& federation, const std::string& path) {
  std::optional<int> party;
  if (!path.empty()) {
    ASSIGN_OR_RETURN(const Identity key, ReadKey(path));
    party = OwnerOf(federation, key.public_key());
    if (!party || !IsAnalyst(*party))
      return Refused(
          "{}: {} pins this key for no [[analyst]], and only an analyst may ask for a study.", path,
          federation.path);
  }
  for (const int other : PartiesOf(federation)) {
    if (!party && IsAnalyst(other) && FindKey(federation, other, "", "").ok()) party = other;
  }
  if (!party)
    return BadInput("no analyst's key was found beside {}. Name yours with --key.",
                    federation.path);
  ASSIGN_OR_RETURN(std::optional<Identity> identity, LoadIdentity(federation, *party, path));
  return Analyst{EndpointOf(federation, *party).name, *std::move(identity)};
}

absl::StatusOr<v1::Signed> Propose(const std::string& path, const Study& federation,
                                   const Analyst& analyst) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  ASSIGN_OR_RETURN(const Study study, AdmitStudy(text, path, federation));
  v1::Proposal proposal;
  proposal.set_federation(Digest(federation));
  proposal.set_analyst(analyst.name);
  proposal.set_name(Visible(study.name));
  proposal.set_text(text);
  proposal.set_time(std::chrono::system_clock::now().time_since_epoch() /
                    std::chrono::microseconds(1));
  std::random_device random;
  proposal.set_nonce(std::uniform_int_distribution<uint64_t>()(random));
  return SignMessage(proposal, analyst.identity);
}

absl::StatusOr<Answer> Consult(const Study& federation, const Analyst& analyst,
                               const v1::ConsultRequest& request,
                               const std::function<bool(const v1::Standing&)>& watch) {
  return Consultation(federation, analyst, request, watch).Run();
}

std::string ProgressInWords(const v1::Progress& progress, const Study& federation) {
  if (!progress.begun()) {
    return fmt::format("waiting for {} to join", progress.absent().empty()
                                                     ? "the coordinator"
                                                     : NamesAt(progress.absent(), federation));
  }
  const std::vector<std::string> analyses(progress.analyses().begin(), progress.analyses().end());
  if (!analyses.empty()) return "running " + Visible(ListOf(analyses, 3));
  return progress.iteration() > 0 ? fmt::format("running, at iteration {}", progress.iteration())
                                  : "running";
}

std::string StandingInWords(const v1::Standing& standing, const Study& federation) {
  if (standing.has_ending()) return "ended";
  if (standing.has_progress()) return ProgressInWords(standing.progress(), federation);
  if (!standing.undecided().empty())
    return fmt::format("waiting for {} to agree", NamesAt(standing.undecided(), federation));
  return standing.ahead() > 0 ? fmt::format("queued, with {} before it", standing.ahead())
                              : "queued";
}

}  // namespace cofit
