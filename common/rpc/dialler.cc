#include "common/rpc/dialler.h"

#include <algorithm>

#include "common/identity/pins.h"
#include "common/protocol/protocol.h"
#include "common/rpc/channel.h"

namespace cofit {

std::map<std::string, int> LinkArguments(const Study& study) {
  using std::chrono_literals::operator""s;
  const Time patience = study.network.patience;
  return {
      {GRPC_ARG_KEEPALIVE_TIME_MS, std::clamp<Time>(patience / 2, 1s, 5s).count()},
      {GRPC_ARG_KEEPALIVE_TIMEOUT_MS, std::clamp<Time>(patience, 2s, 10s).count()},
      {GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, study.federation.has_value()},
      {GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0},
      {GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0},
      {GRPC_ARG_ENABLE_CHANNELZ, 0},
  };
}

Dialler::Dialler(const Study& study, const Identity* identity) : study_(study) {
  if (Secured(study)) tls_.emplace(study, *identity);
  SetUpGrpc();
}

Connection Dialler::Connect(int party) {
  const absl::MutexLock lock(&mutex_);
  if (const auto kept = kept_.find(party);
      kept != kept_.end() && kept->second.channel->GetState(false) == GRPC_CHANNEL_READY)
    return kept->second;
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : LinkArguments(study_)) arguments.SetInt(name, value);
  arguments.SetMaxReceiveMessageSize(kLargestMessage);
  Connection connection{.objection = std::make_shared<Objection>()};
  connection.channel = OpenChannel(*ParseAddress(EndpointOf(study_, party).address), party, tls_,
                                   connection.objection, std::chrono::seconds(4), arguments);
  if (study_.federation) kept_[party] = connection;
  return connection;
}

absl::Status Dialler::fault() const {
  const absl::MutexLock lock(&mutex_);
  return fault_;
}

}  // namespace cofit
