#include "relay/service.h"

#include <sys/resource.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstring>
#include <map>
#include <set>

#include "common/error.h"
#include "common/identity/pins.h"
#include "common/log.h"
#include "common/relay/pipe.h"
#include "common/relay/silence.h"
#include "common/rpc/address.h"
#include "common/rpc/socket.h"
#include "common/rpc/warning.h"
#include "relay/router.h"

namespace cofit::relay {
namespace {

// Strangers are connections that have not proved a pinned key, or that have been dismissed.
constexpr size_t kMostStrangers = 256;
constexpr int kStrangerBeats = 10;

constexpr std::chrono::milliseconds kLookForStop(100);

const char* Complaint(Cause cause) {
  switch (cause) {
    case Cause::kUnknownKey:
      return "that key is not a party's";
    case Cause::kTooManyLinks:
      return "it has too many connections";
    case Cause::kOtherVersion:
      return "it speaks another version of the protocol";
    case Cause::kDoesNotRead:
      return "it does not read what is sent";
    default:
      return "it broke the protocol";
  }
}

class Server : private RouterTransport {
 public:
  Server(const Study& study, const Identity& identity, Socket port, const RelayOptions& options)
      : study_(study),
        options_(options),
        tls_(identity),
        port_(std::move(port)),
        router_(study, Limits(study), *this),
        acceptable_(base_.get(), port_.descriptor(), EV_READ | EV_PERSIST, [this] { Accept(); }),
        beat_(base_.get(), -1, EV_PERSIST, [this] { Beat(); }),
        look_(base_.get(), -1, EV_PERSIST, [this] {
          if (options_.stop_requested()) event_base_loopbreak(base_.get());
        }) {}

  void Run() {
    Beat();
    beat_.Start(kBeat);
    look_.Start(kLookForStop);
    event_base_dispatch(base_.get());
  }

 private:
  struct Caller {
    std::optional<Pipe> pipe;
    std::optional<int> party;
    bool dismissed = false;
    int idle_beats = 0;  // In silence, or as a stranger.
  };

  void Accept() {
    const int descriptor = accept4(port_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC);
    if (descriptor < 0) {
      if (errno != EMFILE && errno != ENFILE) return;
      WarnSparingly("cannot accept a connection: too many open files");
      return acceptable_.Stop();  // Until the next beat, or this would spin.
    }
    const LinkId id = ++last_id_;
    callers_[id].pipe.emplace(base_.get(), descriptor, tls_.Accept(), [this, id] { Read(id); });
    strangers_.insert(id);
    // The oldest go, so that connections which only sit there keep nobody out.
    while (strangers_.size() > kMostStrangers) Drop(*strangers_.begin(), "there is no room");
  }

  void Read(LinkId id) {
    Caller& caller = callers_.at(id);
    Pipe& pipe = *caller.pipe;
    if (!caller.party && !caller.dismissed && pipe.secured()) Identify(id, caller);
    std::string_view rest = pipe.input();
    while (const std::optional<Frame> frame = TakeFrame(rest)) router_.OnFrame(id, *frame);
    pipe.Consume(pipe.input().size() - rest.size());
    if (pipe.ended()) return Drop(id, *pipe.ended());
    // TLS itself answers some messages, which the router does not see.
    if (pipe.backlog() > (strangers_.contains(id) ? kWindow : 2 * Limits(study_).backlog))
      Drop(id, Complaint(Cause::kDoesNotRead));
  }

  void Identify(LinkId id, Caller& caller) {
    const absl::StatusOr<int> party = IdentifyParty(study_, caller.pipe->PeerCertificate());
    if (!party.ok()) {
      WarnSparingly("refused a caller: " + Message(party.status()));
      return Dismiss(id, Cause::kUnknownKey);
    }
    caller.party = *party;
    caller.idle_beats = 0;
    strangers_.erase(id);
    Log(LogLevel::kInfo, "{} has connected", Title(study_, *party));
    router_.OnLink(id, *party);
  }

  void Drop(LinkId id, const std::string& reason) {
    if (const std::optional<int> party = callers_.at(id).party)
      Log(LogLevel::kInfo, "{} has gone: {}", Title(study_, *party), reason);
    router_.OnLost(id);
    strangers_.erase(id);
    callers_.erase(id);
  }

  void Beat() {
    acceptable_.Start();
    std::vector<LinkId> dead;
    for (auto& [id, caller] : callers_) {
      const bool stranger = strangers_.contains(id);
      caller.idle_beats = caller.pipe->TakeHeard() && !stranger ? 0 : caller.idle_beats + 1;
      if (caller.idle_beats >= (stranger ? kStrangerBeats : MostSilentBeats(study_))) {
        dead.push_back(id);
      } else if (!stranger && caller.pipe->backlog() == 0) {
        caller.pipe->Write(Encode({Kind::kBeat}));
      }
    }
    for (const LinkId id : dead) Drop(id, "it fell silent");
    if (!options_.on_vitals) return;
    options_.on_vitals({.phase = Vitals::Phase::kRunning,
                        .members = std::ssize(study_.members),
                        .members_present = router_.members_present()});
  }

  void Send(LinkId link, std::string_view bytes) override { callers_.at(link).pipe->Write(bytes); }
  size_t Backlog(LinkId link) const override { return callers_.at(link).pipe->backlog(); }

  // The party hangs up once it has read the cause. Closing first could reset the connection, and
  // so destroy the cause on its way.
  void Dismiss(LinkId link, Cause cause) override {
    Caller& caller = callers_.at(link);
    if (caller.party)
      WarnSparingly(
          fmt::format("dismissed {}: {}", Title(study_, *caller.party), Complaint(cause)));
    caller.dismissed = true;
    caller.idle_beats = 0;
    strangers_.insert(link);
    caller.pipe->Write(CloseFrame(0, cause));
  }

  const Study& study_;
  const RelayOptions& options_;
  const LinkTls tls_;
  const Socket port_;
  const EventBase base_{event_base_new()};
  Router router_;
  Event acceptable_;
  Event beat_;
  Event look_;
  std::map<LinkId, Caller> callers_;
  std::set<LinkId> strangers_;
  LinkId last_id_ = 0;
};

// The usual soft limit of 1,024 is less than the relay's own limits allow.
void AllowMoreFiles() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace
}  // namespace cofit::relay

namespace cofit {

absl::Status RunRelay(const Study& study, const Identity& identity, const RelayOptions& options) {
  RETURN_IF_ERROR(CheckIdentity(study, kRelay, &identity));
  ASSIGN_OR_RETURN(const Address address, ListenAddress(study, kRelay, options.listen, "--listen"));
  absl::StatusOr<Socket> port = Socket::Bind(address);
  if (port.ok() && listen(port->descriptor(), SOMAXCONN) != 0)
    port = absl::UnavailableError(std::strerror(errno));
  if (!port.ok()) {
    return BadInput(
        "cannot listen on {}: {}. Stop what uses the port, or choose one with --listen.",
        address.ToString(), Message(port.status()));
  }
  evutil_make_socket_nonblocking(port->descriptor());
  relay::AllowMoreFiles();
  relay::Server server(study, identity, *std::move(port), options);
  Log(LogLevel::kInfo, "listening on {}", address.ToString());
  server.Run();
  return absl::CancelledError("");
}

}  // namespace cofit
