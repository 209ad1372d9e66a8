#include "common/rpc/event_loop.h"

#include <algorithm>

#include "common/error.h"
#include "common/identity/certificate.h"
#include "common/log.h"
#include "common/rpc/channel.h"
#include "common/rpc/health.h"
#include "common/rpc/local_socket.h"
#include "common/rpc/warning.h"

namespace cofit {
namespace {

using std::chrono_literals::operator""s;

// One is in use; the rest is room for streams that a restarted peer has left behind.
constexpr size_t kStreamsPerPeer = 8;
// One for each study that the analyst waits for.
constexpr size_t kStreamsPerAnalyst = 64;

// Twice the chunks of the two longest vectors that can be under way.
constexpr size_t kQueuedMessages = 8192;

// Health, status and reflection take one for each call.
constexpr int kServerThreads = 16;

// For a handshake, for a connection without a call, and for a caller's first message.
constexpr int kSilentSeconds = 10;

// A federation keeps a connection without a call for its next study.
constexpr int kKeptSeconds = 600;

constexpr Time kLongestRest(50);

gpr_timespec After(Time wait) {
  if (wait <= Time::zero()) return gpr_inf_past(GPR_CLOCK_MONOTONIC);
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_millis(wait.count(), GPR_TIMESPAN));
}

}  // namespace

EventLoop::EventLoop(const Study& study, const Identity* identity)
    : EventLoop(study, std::make_shared<Dialler>(study, identity)) {}

EventLoop::EventLoop(const Study& study, std::shared_ptr<Dialler> dialler)
    : study_(study),
      most_queued_(kQueuedMessages + 2 * study.members.size()),
      dialler_(std::move(dialler)),
      tls_(dialler_->tls()),
      queue_(std::make_unique<grpc::CompletionQueue>()) {}

EventLoop& EventLoop::AddSibling() {
  sibling_.reset(new EventLoop(study_, dialler_));
  return *sibling_;
}

// A server's shutdown waits for its calls, so those go first.
EventLoop::~EventLoop() {
  DropStreams();
  if (sibling_) sibling_->DropStreams();
  if (server_) server_->Shutdown(After(Time::zero()));
  sibling_.reset();
  queue_->Shutdown();
  void* tag = nullptr;
  bool ok = false;
  while (queue_->Next(&tag, &ok)) {
  }
  streams_.clear();
}

void EventLoop::DropStreams() {
  const auto live = [this](const auto& entry) {
    return entry.second->open() || dialled(entry.first);
  };
  while (std::any_of(streams_.begin(), streams_.end(), live)) {
    CloseAll("the connection has ended");
    for (auto& entry : streams_) {
      if (live(entry)) entry.second->Cancel();
    }
    Poll(1s);
  }
}

absl::Status EventLoop::Listen(const std::optional<Address>& address,
                               const std::vector<grpc::Service*>& services, int largest_message) {
  grpc::ServerBuilder builder;
  const bool relayed = !study_.relay.address.empty();
  for (const auto& [name, value] : LinkArguments(study_, address ? Route::kDirect : Route::kRelay))
    builder.AddChannelArgument(name, value);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);  // Or two servers would share a port.
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, int{2 * kStreamsPerPeer});
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, kSilentSeconds * 1000);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS,
                             (study_.federation ? kKeptSeconds : kSilentSeconds) * 1000);
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kServerThreads));
  builder.SetMaxReceiveMessageSize(largest_message);
  if (address) {
    builder.AddListeningPort(address->ToString(),
                             tls_ ? tls_->ServerCredentials() : grpc::InsecureServerCredentials());
  }
  const std::string local = NewLocalName();
  if (relayed) builder.AddListeningPort(LocalTarget(local), tls_->ServerCredentials());
  for (grpc::Service* service : services) builder.RegisterService(service);
  health_ = std::make_unique<HealthService>();
  builder.RegisterService(health_.get());
  for (EventLoop* loop : {this, sibling_.get()}) {
    if (loop == nullptr) continue;
    std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
    loop->server_queue_ = queue.get();
    loop->queue_ = std::move(queue);
  }
  server_ = builder.BuildAndStart();
  if (server_ == nullptr) {
    return BadInput(
        "cannot listen on {}: the port is in use or not open to this user, or the host is not "
        "this machine. Stop what uses the port, or choose another address.",
        address.value_or(Address()).ToString());
  }
  if (address) Log(LogLevel::kInfo, "listening on {}", address->ToString());
  if (relayed) dialler_->TakeCalls(local);
  return absl::OkStatus();
}

void EventLoop::Connect(Stream& stream, int party,
                        const std::function<void(const std::shared_ptr<grpc::Channel>&)>& start) {
  const std::vector<Route> routes = dialler_->RoutesTo(party);
  Remote& remote = remotes_[stream.id()] = {party, true, 0, dialler_->Connect(party, routes[0])};
  stream.on_open = [this, &remote] {
    dialler_->NoteWorking(*remote.party, remote.connection.route);
    remote.first_failure.clear();
  };
  stream.on_unopened = [this, &stream, &remote, start, last = routes.back()] {
    if (remote.connection.route == last || !remote.first_failure.empty()) return false;
    remote.first_failure = Explain(stream, remote, stream.status().error_message()) + "; and ";
    remote.connection = dialler_->Connect(*remote.party, last);
    start(remote.connection.channel);
    return true;
  };
  stream.on_close = [this, &stream, &remote, tell = std::move(stream.on_close)](
                        StreamId id, const std::string& reason) {
    tell(id, remote.first_failure + Explain(stream, remote, reason));
  };
  start(remote.connection.channel);
}

// Sets the kind of failure, and gives the reason in better words than gRPC's where there are any.
std::string EventLoop::Explain(const Stream& stream, Remote& remote, const std::string& reason) {
  const grpc::StatusCode code = stream.status().error_code();
  remote.failure = !stream.heard() || code == grpc::StatusCode::UNAUTHENTICATED
                       ? Classify(stream.status())
                       : DialFailure::kOther;
  const Connection& connection = remote.connection;
  const std::string who = dialler_->Describe(*remote.party, connection.route);
  const std::string advice = dialler_->Advice(*remote.party, connection.route);
  const absl::Status objection = connection.objection->Get();
  const absl::Status obstacle = connection.obstacle->Get();
  std::string warning;
  if (!objection.ok()) {
    remote.failure = DialFailure::kWrongIdentity;
    warning = fmt::format("refused the server that answers for {}: {}{}", who, Message(objection),
                          advice);
  } else if (!obstacle.ok() && code == grpc::StatusCode::UNAVAILABLE) {
    const bool refused = KindOf(obstacle) == ErrorKind::kRefused;
    remote.failure = refused ? DialFailure::kRefused : DialFailure::kOther;
    return Message(obstacle);
  } else if (remote.failure == DialFailure::kRefused) {
    warning = fmt::format("{} refused this identity: {}", who, reason);
  } else if (remote.failure == DialFailure::kHandshake && !advice.empty()) {
    warning = fmt::format("the handshake with {} failed{}", who, advice);
  } else if (remote.failure == DialFailure::kHandshake) {
    warning = fmt::format("the handshake with {} failed; does its study have {}?", who,
                          tls_ ? "no certificates" : "certificates, unlike this one");
  } else {
    return reason;
  }
  // A direct route that fails is no news while the relay is still to be tried.
  const bool last_word = stream.open() || !remote.first_failure.empty() ||
                         dialler_->RoutesTo(*remote.party).size() == 1;
  if (last_word) WarnSparingly(warning);
  return warning;
}

void EventLoop::Admit(Stream& stream, const grpc::ServerContext& context, Callers callers) {
  std::optional<int> party;
  if (tls_) {
    absl::StatusOr<int> caller = tls_->Caller(*context.auth_context());
    const bool members = callers == Callers::kMembers;
    if (caller.ok() && !(members ? IsMember(*caller) : IsAnalyst(*caller))) {
      caller = Refused("the key of {} cannot speak as {}", Title(study_, *caller),
                       members ? "a member" : "an analyst");
    }
    if (!caller.ok()) {
      return Refuse(stream, Message(caller.status()), grpc::StatusCode::UNAUTHENTICATED);
    }
    party = *caller;
  }
  const size_t held = std::ranges::count_if(remotes_, [&](const auto& entry) {
    return !entry.second.dialled && entry.second.party == party;
  });
  const size_t most = callers == Callers::kMembers ? kStreamsPerPeer : kStreamsPerAnalyst;
  if (held >= most * (party ? 1 : study_.members.size() + 1)) {
    return Refuse(stream, "too many streams from " + (party ? Title(study_, *party) : "callers"),
                  grpc::StatusCode::RESOURCE_EXHAUSTED);
  }
  remotes_[stream.id()] = {party};
}

void EventLoop::Refuse(Stream& stream, const std::string& reason, grpc::StatusCode code) {
  WarnSparingly("refused a caller: " + reason);
  stream.Close(reason, code);
}

std::string EventLoop::RefuseImpostor(StreamId id) {
  std::string reason =
      fmt::format("the key of {} cannot speak under another name", Title(study_, peer(id).value()));
  Refuse(*streams_.at(id), reason, grpc::StatusCode::UNAUTHENTICATED);
  return reason;
}

bool EventLoop::dialled(StreamId id) const {
  const auto found = remotes_.find(id);
  return found != remotes_.end() && found->second.dialled;
}

std::optional<int> EventLoop::peer(StreamId id) const {
  const auto found = remotes_.find(id);
  return tls_ && found != remotes_.end() ? found->second.party : std::nullopt;
}

DialFailure EventLoop::failure(StreamId id) const { return remotes_.at(id).failure; }

// Counts sweeps and not the clock, so that time in which this process stood still is not held
// against others.
void EventLoop::Sweep() {
  next_sweep_ = Now() + 1s;
  for (auto& [id, remote] : remotes_) {
    Stream& stream = *streams_.at(id);
    if (!remote.dialled && !stream.heard() && ++remote.idle_sweeps == kSilentSeconds) {
      Refuse(stream, fmt::format("no message came within {} s", kSilentSeconds),
             grpc::StatusCode::DEADLINE_EXCEEDED);
    }
    // A read that fails because the call is over is followed by its status at once.
    if (stream.awaits_status() && ++remote.idle_sweeps == 3) {
      WarnSparingly(Title(study_, *remote.party) + " sent a malformed message");
      stream.Abort("it sent a malformed message");
    }
  }
  if (tls_ && Today() > tls_->until()) {
    WarnSparingly(fmt::format("this party's certificate expired on {}, so new links are refused",
                              DateText(tls_->until())));
  }
}

void EventLoop::Close(StreamId id, const std::string& reason) {
  if (const auto found = streams_.find(id); found != streams_.end()) found->second->Close(reason);
}

void EventLoop::CloseAll(const std::string& reason) {
  for (auto& [id, stream] : streams_) {
    if (stream->open() || dialled(id)) stream->Close(reason);
  }
}

void EventLoop::Interrupt() {
  if (!interrupted_.exchange(true)) alarm_.Set(queue_.get(), After(Time::zero()), &alarm_);
}

void EventLoop::Await(StreamId id) {
  if (const auto found = streams_.find(id); found != streams_.end()) found->second->Await();
}

bool EventLoop::Poll(Time wait) {
  const Time now = Now();
  if (now >= next_sweep_) Sweep();
  if (now >= next_pulse_) {
    next_pulse_ = now + TimeUntilPing(study_) / 4;
    for (auto& entry : streams_) entry.second->Pulse();
  }
  if (now >= next_waking_) {
    next_waking_ = now + kLongestRest;
    for (auto& entry : streams_) entry.second->Wake();
  }
  void* event = nullptr;
  bool ok = false;
  if (queue_->AsyncNext(&event, &ok, After(wait)) != grpc::CompletionQueue::GOT_EVENT) return false;
  if (event == &alarm_) {
    interrupted_ = false;
    return true;
  }
  Stream::Tag& tag = *static_cast<Stream::Tag*>(event);
  Stream& stream = *tag.stream;
  tag.posted = false;
  (stream.*tag.handle)(ok);
  if (stream.idle()) {
    const StreamId id = stream.id();
    remotes_.erase(id);
    streams_.erase(id);
  }
  return true;
}

void EventLoop::Flush() {
  if (!std::exchange(backlog_, false)) return;
  while (Poll(Time::zero())) {
  }
}

Time EventLoop::Now() const {
  return std::chrono::duration_cast<Time>(std::chrono::steady_clock::now() - began_);
}

}  // namespace cofit
