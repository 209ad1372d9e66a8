#include "agent/network/grpc/port.h"

namespace cofit {

void ExchangePort::Accept() {
  loop_->Accept<v1::ExchangeRequest, v1::ExchangeResponse>(
      service_, &v1::ExchangeService::AsyncService::RequestExchange,
      {[this](StreamId id, const v1::ExchangeRequest& message) {
         handlers_.on_message ? handlers_.on_message(id, message)
                              : loop_->Close(id, "no study is running here");
       },
       [this](StreamId id, const std::string& reason) {
         if (handlers_.on_close) handlers_.on_close(id, reason);
       }});
}

void ExchangePort::EndRun() {
  handlers_ = {};
  loop_->CloseAll("the run is over");
}

void ExchangePort::Idle() {
  while (loop_->Poll(Time::zero())) {
  }
}

}  // namespace cofit
