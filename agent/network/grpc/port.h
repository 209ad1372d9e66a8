// Where neighbours' calls arrive. A standing agent keeps one for run after run.
#ifndef COFIT_AGENT_NETWORK_GRPC_PORT_H_
#define COFIT_AGENT_NETWORK_GRPC_PORT_H_

#include "cofit/v1/exchange.grpc.pb.h"
#include "common/rpc/event_loop.h"

namespace cofit {

// It must outlive its loop, and one thread at a time may use the two.
class ExchangePort {
 public:
  grpc::Service* service() { return &service_; }

  void Use(EventLoop& loop) { loop_ = &loop; }
  EventLoop& loop() const { return *loop_; }
  // Once the loop's server has service().
  void Accept();

  // Calls go to these handlers until the run is over.
  void BeginRun(StreamHandlers<v1::ExchangeRequest> handlers) { handlers_ = std::move(handlers); }
  void EndRun();
  // Between runs: turns callers away, and frees the streams that have closed.
  void Idle();

 private:
  v1::ExchangeService::AsyncService service_;
  EventLoop* loop_ = nullptr;
  StreamHandlers<v1::ExchangeRequest> handlers_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_GRPC_PORT_H_
