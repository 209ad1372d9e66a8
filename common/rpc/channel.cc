#include "common/rpc/channel.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>

#include <mutex>

#include "absl/synchronization/mutex.h"
#include "common/log.h"
#include "common/rpc/proxy.h"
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

std::shared_ptr<grpc::Channel> OpenChannel(const Address& address, int party,
                                           const std::optional<Tls>& tls,
                                           const std::shared_ptr<Objection>& objection,
                                           std::chrono::milliseconds time_to_connect,
                                           grpc::ChannelArguments arguments) {
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, time_to_connect.count());  // A misnomer.
  if (const std::optional<Proxy> proxy = ProxyFor(address)) {
    arguments.SetString(GRPC_ARG_HTTP_PROXY, proxy->url);
  } else {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  const std::string target = address.ToString();
  const char* literal = target.front() == '[' ? "ipv6:" : "ipv4:";
  return grpc::CreateCustomChannel(
      (address.loopback() ? literal : "dns:///") + target,  // A host may be named "unix".
      tls ? tls->ChannelCredentials(party, std::bind_front(&Objection::Set, objection))
          : grpc::InsecureChannelCredentials(),
      arguments);
}

}  // namespace cofit
