#include "common/rpc/channel.h"

#include <mutex>

#include "absl/synchronization/mutex.h"
#include "common/error.h"
#include "common/rpc/library_logs.h"

namespace cofit {

void SetUpGrpc() {
  static std::once_flag once;
  std::call_once(once, [] {
    HearLibraryLogs();
    // Debian's Abseil tracks the order of all locks, which slows every message.
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
    // Never undone: tearing gRPC down only delays the exit.
    grpc_init();
  });
}

std::string TargetAt(const Address& address) {
  const std::string text = address.ToString();
  const char* literal = text.front() == '[' ? "ipv6:" : "ipv4:";
  return (address.loopback() ? literal : "dns:///") + text;  // A host may be named "unix".
}

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& target, int party,
                                           const std::optional<Tls>& tls,
                                           const std::shared_ptr<Obstacle>& objection,
                                           std::chrono::milliseconds time_to_connect,
                                           grpc::ChannelArguments arguments) {
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, time_to_connect.count());  // A misnomer.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // That is the tunnel's job.
  const auto object = [objection](const std::string& why) { objection->Set(Refused("{}", why)); };
  return grpc::CreateCustomChannel(
      target, tls ? tls->ChannelCredentials(party, object) : grpc::InsecureChannelCredentials(),
      arguments);
}

}  // namespace cofit
