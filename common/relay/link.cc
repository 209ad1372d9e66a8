#include "common/relay/link.h"

#include "common/error.h"
#include "common/identity/pins.h"
#include "common/relay/silence.h"

namespace cofit::relay {
namespace {

// Far more than a study needs. It bounds what a relay can make a party hold.
constexpr size_t kMostCircuits = 1024;

absl::Status BrokeProtocol() { return Absent("broke the protocol"); }

absl::Status WhyLinkEnded(Cause cause) {
  switch (cause) {
    case Cause::kUnknownKey:
      return Refused("refuses this key: its file does not pin it, or the certificate has expired");
    case Cause::kTooManyLinks:
      return Absent("already has as many connections with this key as it allows");
    case Cause::kOtherVersion:
      return Absent("runs a release that speaks another protocol");
    default:
      return Absent("closed the connection");
  }
}

absl::Status WhyCircuitEnded(Cause cause, const std::string& callee) {
  switch (cause) {
    case Cause::kAbsent:
      return Absent("{} is not connected to the relay", callee);
    case Cause::kUnknownCallee:
      return Absent("the relay's file does not pin the key of {}", callee);
    case Cause::kBusy:
      return Absent("the relay takes no more calls to {} for now", callee);
    default:
      return Absent("the relay has lost its connection to {}", callee);
  }
}

}  // namespace

Link::Link(event_base* base, int descriptor, TlsSession tls, const Study& study, std::string advice,
           Handlers handlers)
    : base_(base),
      study_(study),
      advice_(std::move(advice)),
      handlers_(std::move(handlers)),
      pipe_(base, descriptor, std::move(tls), [this] { EndUnless(Read()); }),
      beat_(base, -1, EV_PERSIST, [this] { EndUnless(Beat()); }) {
  beat_.Start(kBeat);
}

void Link::EndUnless(const absl::Status& status) const {
  if (status.ok()) return;
  const auto end = handlers_.on_end;  // It destroys this link.
  end(status);
}

void Link::TakeCalls() {
  takes_calls_ = true;
  if (secured_) pipe_.Write(HelloFrame(true));
}

void Link::Open(int party, int descriptor, std::function<void(const absl::Status&)> on_failure) {
  COFIT_CHECK(secured_);
  while (circuits_.contains(next_id_)) next_id_ += 2;  // Once the numbers have wrapped round.
  const CircuitId id = std::exchange(next_id_, next_id_ + 2);
  Circuit& circuit = Add(id, descriptor);
  circuit.callee = party;
  circuit.on_failure = std::move(on_failure);
  pipe_.Write(Encode({Kind::kOpen, id, EndpointOf(study_, party).public_key}));
}

void Link::FailCircuits(const absl::Status& why) {
  for (const auto& [id, circuit] : circuits_) {
    if (circuit.on_failure && !circuit.closed) circuit.on_failure(why);
  }
}

Link::Circuit& Link::Add(CircuitId id, int descriptor) {
  Circuit& circuit = circuits_[id];
  circuit.local.emplace(base_, descriptor, nullptr, [this, id] { Pump(id); });
  return circuit;
}

// Sends what the credit allows, gives credit for what the local socket has taken, and closes.
void Link::Pump(CircuitId id) {
  Circuit& circuit = circuits_.at(id);
  Pipe& local = *circuit.local;
  if (circuit.closed) {
    local.Consume(local.input().size());
    if (local.backlog() == 0) circuits_.erase(id);
    return;
  }
  const std::string_view allowed = local.input().substr(0, circuit.credit);
  for (size_t at = 0; at < allowed.size(); at += kLongestPayload)
    pipe_.Write(Encode({Kind::kData, id, allowed.substr(at, kLongestPayload)}));
  circuit.credit -= allowed.size();
  local.Consume(allowed.size());
  local.Pause(!local.input().empty());
  if (const size_t taken = circuit.uncredited - local.backlog(); taken >= kWindow / 8) {
    pipe_.Write(CreditFrame(id, taken));
    circuit.uncredited -= taken;
  }
  if (local.ended() && local.input().empty()) {
    pipe_.Write(CloseFrame(id, Cause::kHungUp));
    circuits_.erase(id);
  }
}

absl::Status Link::Read() {
  if (!secured_ && pipe_.secured()) {
    const absl::StatusOr<int> party = IdentifyParty(study_, pipe_.PeerCertificate());
    if (!party.ok() || *party != kRelay) {
      return Absent(
          "has the wrong identity: {}{}",
          party.ok() ? "it has the key of " + Title(study_, *party) : Message(party.status()),
          advice_);
    }
    secured_ = true;
    pipe_.Write(HelloFrame(takes_calls_));
    handlers_.on_secured();
  }
  std::string_view rest = pipe_.input();
  while (secured_) {
    const std::optional<Frame> frame = TakeFrame(rest);
    if (!frame) break;
    RETURN_IF_ERROR(Hear(*frame));
  }
  pipe_.Consume(pipe_.input().size() - rest.size());
  if (pipe_.backlog() > kMostCircuits * kWindow) return Absent("does not read what is sent");
  if (!pipe_.ended()) return absl::OkStatus();
  if (secured_) return Absent("was lost: {}", *pipe_.ended());
  return Absent("failed the handshake: {}{}", *pipe_.ended(), advice_);
}

absl::Status Link::Hear(const Frame& frame) {
  if (frame.kind == Kind::kClose && frame.circuit == 0) return WhyLinkEnded(frame.cause());
  if (!std::exchange(admitted_, true)) handlers_.on_admitted();
  if (frame.kind == Kind::kBeat) return absl::OkStatus();
  const auto found = circuits_.find(frame.circuit);
  if (frame.kind != Kind::kOpen) {
    // Frames may still come for a circuit that this end has closed.
    if (found == circuits_.end() || found->second.closed) return absl::OkStatus();
    return HearOnCircuit(frame, found->second);
  }
  if (frame.circuit == 0 || frame.circuit % 2 != 0 || found != circuits_.end())
    return BrokeProtocol();
  const int descriptor = takes_calls_ && circuits_.size() < kMostCircuits ? handlers_.answer() : -1;
  if (descriptor < 0) {
    pipe_.Write(CloseFrame(frame.circuit, Cause::kBusy));
  } else {
    Add(frame.circuit, descriptor);
  }
  return absl::OkStatus();
}

absl::Status Link::HearOnCircuit(const Frame& frame, Circuit& circuit) {
  switch (frame.kind) {
    case Kind::kData:
      circuit.uncredited += frame.payload.size();
      if (circuit.uncredited > kWindow) return BrokeProtocol();
      circuit.local->Write(frame.payload);
      return absl::OkStatus();
    case Kind::kCredit:
      if (!frame.credit() || circuit.credit + *frame.credit() > kWindow) return BrokeProtocol();
      circuit.credit += *frame.credit();
      break;
    case Kind::kClose:
      circuit.closed = true;
      circuit.local->Pause(false);
      if (circuit.on_failure && frame.cause() != Cause::kHungUp)
        circuit.on_failure(WhyCircuitEnded(frame.cause(), Title(study_, circuit.callee)));
      break;
    default:
      return BrokeProtocol();
  }
  Pump(frame.circuit);
  return absl::OkStatus();
}

absl::Status Link::Beat() {
  silent_beats_ = pipe_.TakeHeard() ? 0 : silent_beats_ + 1;
  if (silent_beats_ >= MostSilentBeats(study_))
    return Absent("has sent nothing for {} s", (silent_beats_ * kBeat).count());
  if (secured_ && pipe_.backlog() == 0) pipe_.Write(Encode({Kind::kBeat}));
  return absl::OkStatus();
}

}  // namespace cofit::relay
