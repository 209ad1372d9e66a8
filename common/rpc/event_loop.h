// All of a service's gRPC: its server, its streams, and the one completion queue that they share.
#ifndef COFIT_COMMON_RPC_EVENT_LOOP_H_
#define COFIT_COMMON_RPC_EVENT_LOOP_H_

#include <grpcpp/alarm.h>
#include <grpcpp/grpcpp.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "common/identity/identity.h"
#include "common/identity/pins.h"
#include "common/rpc/address.h"
#include "common/rpc/dial_failure.h"
#include "common/rpc/dialler.h"
#include "common/rpc/stream.h"
#include "common/rpc/tls.h"

namespace cofit {

template <typename In>
struct StreamHandlers {
  std::function<void(StreamId, const In&)> on_message;
  // Called once, unless this end closed the stream.
  std::function<void(StreamId, const std::string& reason)> on_close;
};

// Whose keys may open a kind of call.
enum class Callers { kMembers, kAnalysts };

// Handlers run inside Poll(), on the thread that calls it. Not thread-safe, but for Interrupt().
class EventLoop {
 public:
  // Links are TLS if the study pins keys, and `identity` must then be given. The study must outlive
  // the loop. A stream breaks within 15 s once no bytes come from the other end.
  EventLoop(const Study& study, const Identity* identity);
  ~EventLoop();

  // A second loop, for another thread, which shares this one's server and connections. Make it
  // before Listen(). It ends with this one.
  EventLoop& AddSibling();

  // Serves `services`, which must outlive the loop, with health and reflection: at `address`, if
  // there is one, and through any relay. At most once, and before any stream is made. Under TLS,
  // all answer only to pinned keys.
  absl::Status Listen(const std::optional<Address>& address,
                      const std::vector<grpc::Service*>& services,
                      int largest_message = kLargestMessage);

  // Accepts calls for good. `request` is the generated Request... method of the service.
  template <typename In, typename Out, typename Service, typename Method>
  void Accept(Service& service, Method request, StreamHandlers<In> handlers,
              Callers callers = Callers::kMembers) {
    using Call = grpc::ServerAsyncReaderWriter<Out, In>;
    auto& stream = Add<CallStream<Call, grpc::ServerContext, In, Out>>(handlers);
    stream.call = std::make_unique<Call>(&*stream.context);
    stream.on_open = [this, &service, &stream, request, handlers, callers] {
      Accept<In, Out>(service, request, handlers, callers);
      Admit(stream, *stream.context, callers);
    };
    (service.*request)(&*stream.context, stream.call.get(), queue_.get(), server_queue_,
                       stream.OpenTag());
  }

  // Makes one attempt on each route to `party`, so the caller sets the pace of retries, not gRPC's
  // back-off. `prepare` is the generated PrepareAsync... method of the stub.
  template <typename Stub, typename In, typename Out>
  StreamId Dial(int party,
                std::unique_ptr<grpc::ClientAsyncReaderWriter<Out, In>> (Stub::*prepare)(
                    grpc::ClientContext*, grpc::CompletionQueue*),
                StreamHandlers<In> handlers) {
    using Call = grpc::ClientAsyncReaderWriter<Out, In>;
    auto& stream = Add<CallStream<Call, grpc::ClientContext, In, Out>>(handlers);
    Connect(stream, party, [this, &stream, prepare](const std::shared_ptr<grpc::Channel>& channel) {
      stream.call.reset();  // It lives in the memory of the context's call.
      stream.context.emplace();
      stream.call = (Stub(channel).*prepare)(&*stream.context, queue_.get());
      stream.call->StartCall(stream.OpenTag());
    });
    return stream.id();
  }

  bool dialled(StreamId id) const;

  // The party at the other end, which has proved it by the time that a message comes. Nothing if
  // links are plaintext.
  std::optional<int> peer(StreamId id) const;

  // Why a dialled stream ended. Only for its on_close handler.
  DialFailure failure(StreamId id) const;

  // Out must be the type that the stream writes. A stream that has closed drops the message. An
  // empty message is never delivered.
  template <typename Out>
  void Send(StreamId id, Out message) {
    const auto found = streams_.find(id);
    if (found == streams_.end()) return;
    auto& stream = static_cast<StreamOf<Out>&>(*found->second);
    if (stream.backlog() >= most_queued_) return stream.Abort("it does not read what is sent");
    stream.Send(std::move(message));
    backlog_ = backlog_ || stream.backlog() > 0;
  }

  // Says that the stream's next message is needed. Calling it after Send() saves a packet. In
  // return, what follows that message is read only once it is awaited too, or by a Poll() that
  // begins up to 50 ms later.
  void Await(StreamId id);

  void Close(StreamId id, const std::string& reason);

  // Closes every stream that is in use. No handler is then called for those.
  void CloseAll(const std::string& reason);

  // Closes a stream whose peer has claimed another's name, warns of it, and returns the reason.
  std::string RefuseImpostor(StreamId id);

  // Handles one event; false if none came within `wait`.
  bool Poll(Time wait);

  // Makes a Poll() that waits, or else the next, return. Any thread may call it.
  void Interrupt();

  // A fault in this machine's own settings that dialling again would not mend. The party should
  // stop.
  absl::Status fault() const { return dialler_->fault(); }

  // Starts the writes that wait behind finished ones. Call it before leaving the loop unpolled.
  void Flush();

  Time Now() const;

 private:
  // The other end of a stream that was dialled or admitted.
  struct Remote {
    std::optional<int> party;  // Unknown for a caller in plaintext.
    bool dialled = false;
    int idle_sweeps = 0;
    Connection connection;
    std::string first_failure;  // On the other route.
    DialFailure failure = DialFailure::kOther;
  };

  template <typename S, typename In>
  S& Add(const StreamHandlers<In>& handlers) {
    auto owned = std::make_unique<S>(++last_id_);
    S& stream = *owned;
    stream.on_message = handlers.on_message;
    stream.on_close = handlers.on_close;
    streams_.emplace(last_id_, std::move(owned));
    return stream;
  }

  EventLoop(const Study& study, std::shared_ptr<Dialler> dialler);
  void DropStreams();
  void Connect(Stream& stream, int party,
               const std::function<void(const std::shared_ptr<grpc::Channel>&)>& start);
  std::string Explain(const Stream& stream, Remote& remote, const std::string& reason);
  void Admit(Stream& stream, const grpc::ServerContext& context, Callers callers);
  void Refuse(Stream& stream, const std::string& reason, grpc::StatusCode code);
  void Sweep();

  const Study& study_;
  const size_t most_queued_;
  const std::shared_ptr<Dialler> dialler_;
  const std::optional<Tls>& tls_;
  Time next_sweep_{};
  Time next_pulse_{};
  Time next_waking_{};
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::unique_ptr<grpc::CompletionQueue> queue_;
  grpc::ServerCompletionQueue* server_queue_ = nullptr;  // The same queue, once listening.
  std::unique_ptr<EventLoop> sibling_;
  grpc::Alarm alarm_;
  std::atomic<bool> interrupted_ = false;
  std::unique_ptr<grpc::Service> health_;
  std::unique_ptr<grpc::Server> server_;
  std::map<StreamId, std::unique_ptr<Stream>> streams_;
  std::map<StreamId, Remote> remotes_;
  StreamId last_id_ = 0;
  bool backlog_ = false;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_EVENT_LOOP_H_
