#ifndef COFIT_COMMON_RPC_HEALTH_H_
#define COFIT_COMMON_RPC_HEALTH_H_

#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/codegen/method_handler.h>

namespace cofit {

// Answers grpc.health.v1.Health/Check. gRPC's own health service uses the callback API, whose
// threads poll every socket of the process: each round would pass through one of them.
class HealthService : public grpc::Service {
 public:
  HealthService() {
    using Handler =
        grpc::internal::RpcMethodHandler<HealthService, grpc::ByteBuffer, grpc::ByteBuffer>;
    AddMethod(new grpc::internal::RpcServiceMethod("/grpc.health.v1.Health/Check",
                                                   grpc::internal::RpcMethod::NORMAL_RPC,
                                                   new Handler(&HealthService::Check, this)));
  }

 private:
  // The server as a whole is asked for by an empty name, which encodes as an empty request.
  grpc::Status Check(grpc::ServerContext* /*context*/, const grpc::ByteBuffer* request,
                     grpc::ByteBuffer* response) {
    if (request->Length() > 0) return {grpc::StatusCode::NOT_FOUND, "unknown service"};
    const grpc::Slice serving("\x08\x01", 2);  // HealthCheckResponse{status: SERVING}
    *response = grpc::ByteBuffer(&serving, 1);
    return grpc::Status::OK;
  }
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_HEALTH_H_
