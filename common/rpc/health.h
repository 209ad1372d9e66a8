#ifndef COFIT_COMMON_RPC_HEALTH_H_
#define COFIT_COMMON_RPC_HEALTH_H_

#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/codegen/method_handler.h>

#include <chrono>
#include <semaphore>
#include <thread>

namespace cofit {

// Answers grpc.health.v1.Health. gRPC's own health service uses the callback API, whose threads
// poll every socket of the process: each round would pass through one of them.
class HealthService : public grpc::Service {
 public:
  static constexpr char kCheck[] = "/grpc.health.v1.Health/Check";

  HealthService() {
    namespace rpc = grpc::internal;
    AddMethod(new rpc::RpcServiceMethod(
        kCheck, rpc::RpcMethod::NORMAL_RPC,
        new rpc::RpcMethodHandler<HealthService, Bytes, Bytes>(&HealthService::Check, this)));
    AddMethod(new rpc::RpcServiceMethod(
        "/grpc.health.v1.Health/Watch", rpc::RpcMethod::SERVER_STREAMING,
        new rpc::ServerStreamingHandler<HealthService, Bytes, Bytes>(&HealthService::Watch, this)));
  }

 private:
  using Bytes = grpc::ByteBuffer;

  // Each holds one of the server's few threads.
  static constexpr int kMostWatchers = 4;

  // HealthCheckResponse{status: SERVING or SERVICE_UNKNOWN}. The server as a whole is asked for by
  // an empty name, which encodes as an empty request.
  static Bytes Answer(const Bytes& request) {
    const grpc::Slice status(request.Length() == 0 ? "\x08\x01" : "\x08\x03", 2);
    return {&status, 1};
  }

  grpc::Status Check(grpc::ServerContext* /*context*/, const Bytes* request, Bytes* response) {
    if (request->Length() > 0) return {grpc::StatusCode::NOT_FOUND, "unknown service"};
    *response = Answer(*request);
    return grpc::Status::OK;
  }

  // The status never changes: the call ends when the server does.
  grpc::Status Watch(grpc::ServerContext* context, const Bytes* request,
                     grpc::ServerWriter<Bytes>* writer) {
    if (!vacancies_.try_acquire())
      return {grpc::StatusCode::RESOURCE_EXHAUSTED, "too many watchers"};
    writer->Write(Answer(*request));
    while (!context->IsCancelled()) std::this_thread::sleep_for(std::chrono::milliseconds(100));
    vacancies_.release();
    return grpc::Status::CANCELLED;
  }

  std::counting_semaphore<kMostWatchers> vacancies_{kMostWatchers};
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_HEALTH_H_
