#ifndef COFIT_COMMON_RPC_HEALTH_H_
#define COFIT_COMMON_RPC_HEALTH_H_

#include <chrono>
#include <semaphore>
#include <thread>

#include "grpc/health/v1/health.grpc.pb.h"

namespace cofit {

// gRPC's own health service uses the callback API, whose threads poll every socket of the process:
// each round would pass through one of them.
class HealthService : public grpc::health::v1::Health::Service {
 public:
  using Request = grpc::health::v1::HealthCheckRequest;
  using Response = grpc::health::v1::HealthCheckResponse;

  grpc::Status Check(grpc::ServerContext* /*context*/, const Request* request,
                     Response* response) override {
    if (!request->service().empty()) return {grpc::StatusCode::NOT_FOUND, "unknown service"};
    response->set_status(Response::SERVING);
    return grpc::Status::OK;
  }

  // The status never changes: the call ends when the server does.
  grpc::Status Watch(grpc::ServerContext* context, const Request* request,
                     grpc::ServerWriter<Response>* writer) override {
    if (!vacancies_.try_acquire())
      return {grpc::StatusCode::RESOURCE_EXHAUSTED, "too many watchers"};
    Response response;
    response.set_status(request->service().empty() ? Response::SERVING : Response::SERVICE_UNKNOWN);
    writer->Write(response);
    while (!context->IsCancelled()) std::this_thread::sleep_for(std::chrono::milliseconds(100));
    vacancies_.release();
    return grpc::Status::CANCELLED;
  }

 private:
  // Each holds one of the server's few threads.
  static constexpr int kMostWatchers = 4;

  std::counting_semaphore<kMostWatchers> vacancies_{kMostWatchers};
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_HEALTH_H_
