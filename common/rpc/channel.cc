#include "common/rpc/channel.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>

#include <mutex>

#include "absl/synchronization/mutex.h"
#include "common/error.h"
#include "common/log.h"
#include "common/rpc/warning.h"

namespace cofit {
namespace {

// gRPC's log is the only place where a failed handshake shows at a server.
void HearGrpc(gpr_log_func_args* entry) {
  Log(LogLevel::kDebug, "gRPC: {}", entry->message);
  if (std::string_view(entry->message).find("wrong version number") != std::string_view::npos) {
    WarnSparingly("refused a link without TLS: the other end has no certificate in its study");
  }
}

void HearProtobuf(google::protobuf::LogLevel /*level*/, const char* /*file*/, int /*line*/,
                  const std::string& message) {
  Log(LogLevel::kDebug, "protobuf: {}", message);
}

}  // namespace

void SetUpGrpc() {
  static std::once_flag once;
  std::call_once(once, [] {
    gpr_set_log_function(HearGrpc);
    google::protobuf::SetLogHandler(HearProtobuf);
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
