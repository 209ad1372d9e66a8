// All of a service's gRPC: its server, its streams, and the one completion queue that they share.
#ifndef COFIT_COMMON_RPC_EVENT_LOOP_H_
#define COFIT_COMMON_RPC_EVENT_LOOP_H_

#include <grpcpp/grpcpp.h>

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "common/rpc/address.h"
#include "common/rpc/stream.h"

namespace cofit {

template <typename In>
struct StreamHandlers {
  std::function<void(StreamId, const In&)> on_message;
  // Called once, unless this end closed the stream.
  std::function<void(StreamId, const std::string& reason)> on_close;
};

// Handlers run inside Poll(), on the thread that calls it. Not thread-safe.
class EventLoop {
 public:
  // A stream breaks when the other end has answered no ping for `patience`.
  explicit EventLoop(Time patience);
  ~EventLoop();

  // Serves `service`, which must outlive the loop, with health and reflection. At most once, and
  // before any stream is made.
  absl::Status Listen(const Address& address, grpc::Service& service);

  // Accepts calls for good. `request` is the generated Request... method of the service.
  template <typename In, typename Out, typename Service, typename Method>
  void Accept(Service& service, Method request, StreamHandlers<In> handlers) {
    using Call = grpc::ServerAsyncReaderWriter<Out, In>;
    auto& stream = Add<CallStream<Call, grpc::ServerContext, In, Out>>(handlers);
    stream.call = std::make_unique<Call>(&stream.context);
    stream.on_open = [this, &service, request, handlers] {
      Accept<In, Out>(service, request, handlers);
    };
    (service.*request)(&stream.context, stream.call.get(), queue_.get(), server_queue_,
                       stream.OpenTag());
  }

  // Makes one attempt, on a connection of its own; so the caller sets the pace of retries, not
  // gRPC's back-off. `prepare` is the generated PrepareAsync... method of the stub.
  template <typename Stub, typename In, typename Out>
  StreamId Dial(const Address& address,
                std::unique_ptr<grpc::ClientAsyncReaderWriter<Out, In>> (Stub::*prepare)(
                    grpc::ClientContext*, grpc::CompletionQueue*),
                StreamHandlers<In> handlers) {
    using Call = grpc::ClientAsyncReaderWriter<Out, In>;
    auto& stream = Add<CallStream<Call, grpc::ClientContext, In, Out>>(handlers);
    Stub stub(Connect(address));
    stream.call = (stub.*prepare)(&stream.context, queue_.get());
    stream.call->StartCall(stream.OpenTag());
    dialled_.insert(stream.id());
    return stream.id();
  }

  bool dialled(StreamId id) const { return dialled_.contains(id); }

  // Out must be the type that the stream writes. A stream that has closed drops the message.
  template <typename Out>
  void Send(StreamId id, Out message) {
    const auto found = streams_.find(id);
    if (found == streams_.end()) return;
    auto& stream = static_cast<StreamOf<Out>&>(*found->second);
    stream.Send(std::move(message));
    backlog_ = backlog_ || stream.backlog();
  }

  void Close(StreamId id, const std::string& reason);

  // Handles one event; false if none came within `wait`.
  bool Poll(Time wait);

  // Starts the writes that wait behind finished ones. Call it before leaving the loop unpolled.
  void Flush();

  Time Now() const;

 private:
  template <typename S, typename In>
  S& Add(const StreamHandlers<In>& handlers) {
    auto owned = std::make_unique<S>(++last_id_);
    S& stream = *owned;
    stream.on_message = handlers.on_message;
    stream.on_close = handlers.on_close;
    streams_.emplace(last_id_, std::move(owned));
    return stream;
  }

  std::map<std::string, int> CommonArguments() const;
  std::shared_ptr<grpc::Channel> Connect(const Address& address) const;

  Time patience_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::unique_ptr<grpc::CompletionQueue> queue_;
  grpc::ServerCompletionQueue* server_queue_ = nullptr;  // The same queue, once listening.
  std::unique_ptr<grpc::Service> health_;
  std::unique_ptr<grpc::Server> server_;
  std::map<StreamId, std::unique_ptr<Stream>> streams_;
  std::set<StreamId> dialled_;
  StreamId last_id_ = 0;
  bool backlog_ = false;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_EVENT_LOOP_H_
