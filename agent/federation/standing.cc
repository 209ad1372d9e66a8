#include "agent/federation/standing.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "agent/federation/analyst.h"
#include "agent/federation/counter.h"
#include "agent/network/grpc/port.h"
#include "agent/service/results.h"
#include "agent/table/providers.h"
#include "cofit/v1/federation.grpc.pb.h"
#include "common/error.h"
#include "common/identity/key_file.h"
#include "common/log_format.h"
#include "common/protocol/dials.h"
#include "common/rpc/socket.h"
#include "common/rpc/warning.h"

namespace cofit {
namespace {

constexpr Time kDeskTick(20);
// So that a flood of messages does not keep the desk from its other work.
constexpr int kMostEventsInATick = 256;

// The descriptor holds the lock.
absl::StatusOr<Socket> LockFolder(const std::string& folder) {
  RETURN_IF_ERROR(PrepareFolder(CaseFiles(folder).Root()));
  Socket lock(open(CaseFiles(folder).Root().c_str(), O_RDONLY | O_CLOEXEC));
  if (flock(lock.descriptor(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return lock;
  return BadInput("{}: another agent is using this folder. Stop it, or choose another --out.",
                  folder);
}

class StandingAgent : private Desk::World {
 public:
  StandingAgent(const StandingSite& site, const Identity& identity, Host& process)
      : site_(site),
        federation_(site.federation),
        files_(site.folder),
        process_(process),
        loop_(federation_, &identity),
        runs_(loop_.AddSibling()),
        desk_(federation_, site.self, identity, *this, Now()) {}

  absl::Status Listen(const std::string& listen) {
    port_.Use(runs_);
    if (!Reachable(federation_, federation_.members[site_.self])) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::optional<Address> address,
                     OwnPort(federation_, site_.self, listen, "`listen` in the site file"));
    RETURN_IF_ERROR(loop_.Listen(address, {&service_, port_.service()}));
    port_.Accept();
    loop_.Accept<v1::ConferRequest, v1::ConferResponse>(service_, &Service::RequestConfer,
                                                        NoticeHandlers<v1::ConferRequest>());
    loop_.Accept<v1::ConsultRequest, v1::ConsultResponse>(
        service_, &Service::RequestConsult,
        {[this](StreamId id, const v1::ConsultRequest& request) {
           counter_->OnRequest(id, EndpointOf(federation_, *loop_.peer(id)).name, request);
         },
         [this](StreamId id, const std::string&) { counter_->OnClosed(id); }},
        Callers::kAnalysts);
    return absl::OkStatus();
  }

  absl::Status Restore() {
    clerk_.emplace(desk_, site_, port_, process_, [this] { loop_.Interrupt(); });
    counter_.emplace(
        desk_, *clerk_, site_,
        [this](StreamId id, const v1::ConsultResponse& response) { loop_.Send(id, response); });
    return files_.ForEach([&](const v1::Case& own) {
      desk_.Restore(own);
      clerk_->Restore(own);
    });
  }

  absl::Status Run(const StandingOptions& options) {
    desk_.Tick(Now());
    while (!process_.StopRequested()) {
      RETURN_IF_ERROR(loop_.fault());
      clerk_->Tick(Now());
      desk_.Tick(Now());
      counter_->Tick();
      Report(options);
      for (int k = 0; k < kMostEventsInATick && loop_.Poll(k == 0 ? kDeskTick : Time::zero());
           ++k) {
      }
    }
    return absl::CancelledError("");
  }

 private:
  using Service = v1::FederationService::AsyncService;

  // Since 1970, but never going back.
  Time Now() const { return began_ + loop_.Now(); }

  void Report(const StandingOptions& options) const {
    const Attempt* attempt = clerk_->attempt();
    Vitals vitals = attempt != nullptr ? attempt->vitals() : Vitals();
    vitals.phase = std::max(vitals.phase, Vitals::Phase::kWaiting);
    vitals.members = std::ssize(federation_.members);
    if (options.on_vitals) options.on_vitals(vitals);
    if (!options.on_progress) return;
    attempt != nullptr
        ? options.on_progress(attempt->id(), ProgressInWords(attempt->progress(), federation_))
        : options.on_progress("", "");
  }

  template <typename In>
  StreamHandlers<In> NoticeHandlers() {
    return {[this](StreamId id, const In& message) {
              desk_.OnNotice(id, *loop_.peer(id), message.notice());
            },
            [this](StreamId id, const std::string&) { desk_.OnClosed(id); }};
  }

  StreamId DialMember(int member) override {
    return loop_.Dial(member, &v1::FederationService::Stub::PrepareAsyncConfer,
                      NoticeHandlers<v1::ConferResponse>());
  }

  void Send(StreamId stream, const v1::Notice& notice) override {
    const auto send_as = [&](auto message) {
      *message.mutable_notice() = notice;
      loop_.Send(stream, std::move(message));
    };
    loop_.dialled(stream) ? send_as(v1::ConferRequest()) : send_as(v1::ConferResponse());
  }

  void Close(StreamId stream, const std::string& reason) override {
    WarnSparingly(reason);
    loop_.Close(stream, reason);
  }

  std::optional<v1::Case> Load(const std::string& id) override {
    absl::StatusOr<v1::Case> own = files_.Load(id);
    return own.ok() ? std::optional(*std::move(own)) : std::nullopt;
  }

  absl::Status Save(const v1::Case& own) override { return files_.Save(own); }

  const StandingSite& site_;
  const Study& federation_;
  const CaseFiles files_;
  Host& process_;
  const Time began_ =
      std::chrono::duration_cast<Time>(std::chrono::system_clock::now().time_since_epoch());
  Service service_;
  ExchangePort port_;
  EventLoop loop_;
  EventLoop& runs_;
  Desk desk_;
  std::optional<Clerk> clerk_;
  std::optional<Counter> counter_;
};

}  // namespace

absl::Status CheckFederation(const Study& federation) {
  RETURN_IF_ERROR(CheckAddresses(federation));
  const auto reachable = [&](const Endpoint& member) { return Reachable(federation, member); };
  if (std::ranges::any_of(federation.members, reachable)) return absl::OkStatus();
  return BadInput("{}: an analyst could reach no member. Give one an `address`, or add a [relay].",
                  federation.path);
}

absl::Status ServeFederation(const Study& federation, const StandingOptions& options,
                             Host& process) {
  RETURN_IF_ERROR(CheckFederation(federation));
  ASSIGN_OR_RETURN(const Site first, ReadSite(options.site_path));
  SetLogMember(first.name);
  ASSIGN_OR_RETURN(const int self, PlaceInRoster(federation, first.name, first.path));
  ASSIGN_OR_RETURN(const std::optional<Identity> identity,
                   LoadIdentity(federation, self, first.key, first.path));
  ASSIGN_OR_RETURN(const Socket lock, LockFolder(options.folder));
  const StandingSite site{.federation = federation,
                          .self = self,
                          .path = options.site_path,
                          .folder = options.folder,
                          .make_problem = options.make_problem,
                          .table = KeptTable(),
                          .stop_requested = [&] { return process.StopRequested(); }};
  StandingAgent agent(site, *identity, process);
  RETURN_IF_ERROR(agent.Listen(first.listen));
  RETURN_IF_ERROR(agent.Restore());
  if (options.on_ready) RETURN_IF_ERROR(options.on_ready(first.name));
  process.WillJoin();
  return agent.Run(options);
}

}  // namespace cofit
