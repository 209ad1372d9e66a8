#include "common/rpc/tunnel.h"

#include <atomic>
#include <map>
#include <thread>

#include "common/error.h"
#include "common/identity/pins.h"
#include "common/log.h"
#include "common/relay/link.h"
#include "common/rpc/local_socket.h"
#include "common/rpc/mailbox.h"
#include "common/rpc/proxy.h"
#include "common/rpc/warning.h"

namespace cofit {
namespace {

using Pause = std::chrono::milliseconds;

// Between attempts to reach the relay.
constexpr Pause kShortestRelayPause(10), kLongestRelayPause(1000);

// For the last bytes to leave, and how often to look whether they have.
constexpr Pause kTimeToDrain(500), kDrainPeriod(2);

absl::StatusOr<Socket> Reach(const Address& address, const std::optional<Proxy>& proxy) {
  if (proxy) return ConnectThrough(*proxy, address, kTimeToConnect);
  absl::StatusOr<Socket> socket = Socket::Connect(address, kTimeToConnect);
  if (!socket.ok()) return Absent("{}", WhyUnreached(socket.status()));
  return socket;
}

void PassOn(relay::Pipe& from, relay::Pipe& to) {
  to.Write(from.input());
  from.Consume(from.input().size());
  from.Pause(to.backlog() > relay::kWindow);
}

}  // namespace

// All but Post() and relay_down() belongs to its own thread.
class Tunnel::Worker {
 public:
  Worker(const Study& study, const Identity& identity) : study_(study), tls_(identity) {
    if (!study.relay.address.empty()) relay_ = *ParseAddress(study.relay.address);
    mail_.Start();
    thread_ = std::jthread([this] { event_base_dispatch(base_.get()); });
  }

  ~Worker() {
    Post([this] {
      const timeval limit{.tv_usec = std::chrono::microseconds(kTimeToDrain).count()};
      event_base_loopexit(base_.get(), &limit);
      drain_.Start(kDrainPeriod);
      drain_.Trigger();
    });
    thread_.join();
  }

  void Post(std::function<void()> work) { mailbox_->Post(std::move(work)); }
  bool relay_down() const { return relay_down_; }

  void Expect(Socket listener, int party, Route route, std::shared_ptr<Obstacle> obstacle) {
    const uint64_t id = ++last_id_;
    Call& call = calls_[id];
    call.party = party;
    call.route = route;
    call.obstacle = std::move(obstacle);
    call.socket.emplace(std::move(listener));
    call.accepting.emplace(base_.get(), call.socket->descriptor(), EV_READ | EV_PERSIST,
                           [this, id] { Accept(id); });
    call.accepting->Start();
    // gRPC has given up by then, or never came.
    call.expiry.emplace(base_.get(), -1, 0, [this, id] { calls_.erase(id); });
    call.expiry->Start(kTimeToConnect + std::chrono::seconds(1));
  }

  void TakeCalls(const std::string& name) {
    server_ = name;
    link_ ? link_->TakeCalls() : DialRelay();
  }

 private:
  // A connection of gRPC's, until it has become a circuit of the link.
  struct Call {
    int party = 0;
    Route route = Route::kDirect;
    std::shared_ptr<Obstacle> obstacle;
    std::optional<Socket> socket;  // The listener, and then gRPC's connection.
    std::optional<relay::Event> accepting, expiry;
    std::optional<relay::Pipe> near, far;  // Through a proxy.
  };

  void Accept(uint64_t id) {
    Call& call = calls_.at(id);
    Socket accepted = AcceptLocally(*call.socket);
    if (accepted.descriptor() < 0) return;
    call.accepting.reset();
    call.socket.emplace(std::move(accepted));
    if (call.route == Route::kDirect) {
      return ReachThen(*ParseAddress(EndpointOf(study_, call.party).address),
                       [this, id](absl::StatusOr<Socket>& socket) { Splice(id, socket); });
    }
    if (link_ && link_->secured()) return OpenCircuits();
    call.obstacle->Set(Absent("{} does not answer", RelayTitle()));  // Should gRPC give up first.
    DialRelay();
  }

  // Looking up a name blocks, and cannot be cut short, so each attempt has a thread that nobody
  // waits for. If the tunnel has gone by the end, `then` is never run.
  void ReachThen(const Address& address, std::function<void(absl::StatusOr<Socket>&)> then) {
    std::thread([mailbox = mailbox_, address, proxy = ProxyFor(address), then = std::move(then)] {
      const auto socket = std::make_shared<absl::StatusOr<Socket>>(Reach(address, proxy));
      mailbox->Post([socket, then] { then(*socket); });
    }).detach();
  }

  void Splice(uint64_t id, absl::StatusOr<Socket>& socket) {
    const auto found = calls_.find(id);
    if (found == calls_.end()) return;
    Call& call = found->second;
    if (!socket.ok()) {
      call.obstacle->Set(socket.status());
      calls_.erase(found);
      return;
    }
    const auto pump = [this, id] {
      relay::Pipe &near = *calls_.at(id).near, &far = *calls_.at(id).far;
      PassOn(near, far);
      PassOn(far, near);
      if (far.ended() ? near.backlog() == 0 : near.ended() && far.backlog() == 0) calls_.erase(id);
    };
    call.expiry.reset();
    call.near.emplace(base_.get(), call.socket->Release(), nullptr, pump);
    call.far.emplace(base_.get(), socket->Release(), nullptr, pump);
  }

  std::string RelayTitle() const {
    return fmt::format("the relay at {}{}", relay_.ToString(), ThroughProxy(relay_));
  }

  static bool AwaitsRelay(const Call& call) {
    return call.route == Route::kRelay && !call.accepting;
  }

  void DialRelay() {
    if (link_ || std::exchange(dialling_, true)) return;
    ReachThen(relay_, [this](absl::StatusOr<Socket>& socket) {
      if (!socket.ok()) return LoseRelay(Absent("cannot be reached: {}", Message(socket.status())));
      link_.emplace(
          base_.get(), socket->Release(), tls_.Connect(relay_.host), study_,
          InspectionAdvice(relay_),
          relay::Link::Handlers{.on_secured = [this] { OpenCircuits(); },
                                .on_admitted = [this] { Admitted(); },
                                .answer = [this] { return ConnectLocally(server_).Release(); },
                                .on_end = [this](const absl::Status& why) { LoseRelay(why); }});
      if (!server_.empty()) link_->TakeCalls();
    });
  }

  void OpenCircuits() {
    for (auto next = calls_.begin(); next != calls_.end();) {
      const auto entry = next++;
      Call& call = entry->second;
      if (!AwaitsRelay(call)) continue;
      call.obstacle->Set(absl::OkStatus());
      link_->Open(call.party, call.socket->Release(),
                  std::bind_front(&Obstacle::Set, call.obstacle));
      calls_.erase(entry);
    }
  }

  void Admitted() {
    Log(LogLevel::kInfo, "connected to {}", RelayTitle());
    relay_down_ = false;
    pause_ = kShortestRelayPause;
  }

  void LoseRelay(const absl::Status& cause) {
    const absl::Status why(cause.code(), RelayTitle() + " " + Message(cause));
    // Parties start in any order, so the first failures are no news.
    if (!server_.empty() && pause_ == kLongestRelayPause) WarnSparingly(Message(why));
    Log(relay_down_ ? LogLevel::kDebug : LogLevel::kInfo, "{}", Message(why));
    relay_down_ = true;
    if (link_) link_->FailCircuits(why);
    link_.reset();
    std::erase_if(calls_, [&](const auto& entry) {
      if (AwaitsRelay(entry.second)) entry.second.obstacle->Set(why);
      return AwaitsRelay(entry.second);
    });
    redial_.Start(pause_);
    pause_ = std::min(2 * pause_, kLongestRelayPause);
  }

  void Redial() {
    dialling_ = false;
    const auto waits = [](const auto& entry) { return AwaitsRelay(entry.second); };
    if (!server_.empty() || std::ranges::any_of(calls_, waits)) DialRelay();
  }

  void StopIfDrained() {
    const auto spliced = [](const auto& entry) { return entry.second.near.has_value(); };
    if ((!link_ || link_->drained()) && std::ranges::none_of(calls_, spliced))
      event_base_loopbreak(base_.get());
  }

  const Study& study_;
  const relay::LinkTls tls_;
  Address relay_;
  const std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  const relay::EventBase base_{event_base_new()};
  relay::Event mail_{base_.get(), mailbox_->descriptor(), EV_READ | EV_PERSIST,
                     [this] { mailbox_->RunPosted(); }};
  relay::Event redial_{base_.get(), -1, 0, [this] { Redial(); }};
  relay::Event drain_{base_.get(), -1, EV_PERSIST, [this] { StopIfDrained(); }};
  std::map<uint64_t, Call> calls_;
  uint64_t last_id_ = 0;
  std::optional<relay::Link> link_;
  std::string server_;     // Where calls go, if this party takes any.
  bool dialling_ = false;  // From an attempt's start to the end of the pause after it.
  Pause pause_ = kShortestRelayPause;
  std::atomic<bool> relay_down_ = false;
  std::jthread thread_;
};

Tunnel::Tunnel(const Study& study, const Identity& identity)
    : worker_(std::make_unique<Worker>(study, identity)) {}

Tunnel::~Tunnel() = default;

std::string Tunnel::Open(int party, Route route, std::shared_ptr<Obstacle> obstacle) {
  const std::string name = NewLocalName();
  const auto listener = std::make_shared<Socket>(ListenLocally(name));
  if (listener->descriptor() < 0) {
    obstacle->Set(Absent("this process cannot open another socket"));
  } else {
    worker_->Post([=, worker = worker_.get()] {
      worker->Expect(std::move(*listener), party, route, obstacle);
    });
  }
  return LocalTarget(name);
}

void Tunnel::TakeCalls(const std::string& name) {
  worker_->Post([name, worker = worker_.get()] { worker->TakeCalls(name); });
}

bool Tunnel::relay_down() const { return worker_->relay_down(); }

}  // namespace cofit
