#include "common/rpc/library_logs.h"

#include <google/protobuf/stubs/common.h>
#include <grpc/support/log.h>
#include <grpcpp/grpcpp.h>

#include "common/log.h"
#include "common/rpc/warning.h"

// Newer versions of both log through Abseil, and have dropped their own hooks.
#if GOOGLE_PROTOBUF_VERSION < 4022000
#define COFIT_PROTOBUF_HAS_LOG_HOOK
#include <google/protobuf/stubs/logging.h>
#endif
#if !defined(GRPC_CPP_VERSION_MAJOR) || (GRPC_CPP_VERSION_MAJOR == 1 && GRPC_CPP_VERSION_MINOR < 65)
#define COFIT_GRPC_HAS_LOG_HOOK
#endif
#if __has_include("absl/log/log_sink_registry.h")
#define COFIT_ABSEIL_HAS_LOG
#include "absl/log/globals.h"
#include "absl/log/initialize.h"
#include "absl/log/log_sink_registry.h"
#endif

namespace cofit {
namespace {

void HearLibrary(std::string_view library, std::string_view message) {
  Log(LogLevel::kDebug, "{}: {}", library, message);
  // gRPC's log is the only place where a failed handshake shows at a server.
  if (message.find("wrong version number") != std::string_view::npos) {
    WarnSparingly("refused a link without TLS: the other end has no certificate in its study");
  }
}

}  // namespace

void HearLibraryLogs() {
#ifdef COFIT_GRPC_HAS_LOG_HOOK
  gpr_set_log_function([](gpr_log_func_args* entry) { HearLibrary("gRPC", entry->message); });
#endif
#ifdef COFIT_PROTOBUF_HAS_LOG_HOOK
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel, const char*, int,
                                     const std::string& text) { HearLibrary("protobuf", text); });
#endif
#ifdef COFIT_ABSEIL_HAS_LOG
  struct Sink : absl::LogSink {
    void Send(const absl::LogEntry& entry) override {
      HearLibrary(std::string(entry.source_basename()), std::string(entry.text_message()));
    }
  };
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
  absl::AddLogSink(new Sink);
#endif
}

}  // namespace cofit
