#include "common/rpc/dialler.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/identity/pins.h"
#include "common/rpc/channel.h"
#include "common/rpc/proxy.h"

namespace cofit {
namespace {

// For a direct connection, when there is a relay to fall back on.
constexpr Time kBriefTry(1500);

// The relay and the tunnel notice a silent party by themselves. A ping waits there behind the data
// of all circuits, so it serves only against a relay that holds one circuit's bytes back.
constexpr Time kRelayedPingAfter = std::chrono::seconds(30);
constexpr Time kRelayedPingTimeout = std::chrono::seconds(120);

}  // namespace

Time TimeUntilPing(const Study& study) {
  return std::clamp<Time>(study.network.patience / 2, Time(1000), Time(5000));
}

std::map<std::string, int> LinkArguments(const Study& study, Route route) {
  const bool relayed = route == Route::kRelay;
  const Time timeout = std::clamp<Time>(study.network.patience, Time(2000), Time(10000));
  return {
      {GRPC_ARG_KEEPALIVE_TIME_MS, (relayed ? kRelayedPingAfter : TimeUntilPing(study)).count()},
      {GRPC_ARG_KEEPALIVE_TIMEOUT_MS, (relayed ? kRelayedPingTimeout : timeout).count()},
      {GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, study.federation.has_value()},
      {GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0},
      {GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0},
      {GRPC_ARG_ENABLE_CHANNELZ, 0},
  };
}

Dialler::Dialler(const Study& study, const Identity* identity) : study_(study) {
  if (Secured(study)) tls_.emplace(study, identity_.emplace(*identity));
  SetUpGrpc();
}

// Only a study with keys has a relay, or an address that a proxy applies to.
Tunnel& Dialler::tunnel() {
  return tunnel_ ? *tunnel_ : tunnel_.emplace(study_, identity_.value());
}

std::vector<Route> Dialler::RoutesTo(int party) const {
  if (study_.relay.address.empty()) return {Route::kDirect};
  if (EndpointOf(study_, party).address.empty()) return {Route::kRelay};
  const absl::MutexLock lock(&mutex_);
  const auto found = working_.find(party);
  if (found != working_.end() && found->second == Route::kRelay)
    return {Route::kRelay, Route::kDirect};
  return {Route::kDirect, Route::kRelay};
}

void Dialler::NoteWorking(int party, Route route) {
  const absl::MutexLock lock(&mutex_);
  working_[party] = route;
}

Connection Dialler::Connect(int party, Route route) {
  const absl::MutexLock lock(&mutex_);
  if (const auto kept = kept_.find(party);
      kept != kept_.end() && kept->second.channel->GetState(false) == GRPC_CHANNEL_READY)
    return kept->second;
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : LinkArguments(study_, route)) arguments.SetInt(name, value);
  arguments.SetMaxReceiveMessageSize(kLargestMessage);
  Connection connection{route, nullptr, std::make_shared<Obstacle>(), std::make_shared<Obstacle>()};
  std::string target;
  Time time_to_connect = kTimeToConnect;
  if (route == Route::kRelay) {
    target = tunnel().Open(party, route, connection.obstacle);
  } else {
    const Address address = *ParseAddress(EndpointOf(study_, party).address);
    if (ProxyFor(address)) {
      target = tunnel().Open(party, route, connection.obstacle);
      arguments.SetSslTargetNameOverride(address.ToString());  // Load balancers route by it.
    } else {
      target = TargetAt(address);
    }
    if (!study_.relay.address.empty() && !(tunnel_ && tunnel_->relay_down()))
      time_to_connect = kBriefTry;
  }
  connection.channel =
      OpenChannel(target, party, tls_, connection.objection, time_to_connect, arguments);
  if (study_.federation) kept_[party] = connection;
  return connection;
}

std::string Dialler::Describe(int party, Route route) const {
  if (route == Route::kRelay)
    return fmt::format("{} behind the relay at {}", Title(study_, party), study_.relay.address);
  return fmt::format("{} at {}", Title(study_, party), EndpointOf(study_, party).address);
}

std::string Dialler::Advice(int party, Route route) const {
  if (route == Route::kRelay) return ". The relay may have misrouted or altered the connection";
  return InspectionAdvice(*ParseAddress(EndpointOf(study_, party).address));
}

void Dialler::TakeCalls(const std::string& name) {
  const absl::MutexLock lock(&mutex_);
  tunnel().TakeCalls(name);
}

absl::Status Dialler::fault() const {
  const absl::MutexLock lock(&mutex_);
  return tunnel_ ? ProxyFault() : absl::OkStatus();
}

}  // namespace cofit
