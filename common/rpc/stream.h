// One end of a bidirectional call on a completion queue. Only EventLoop uses these classes.
#ifndef COFIT_COMMON_RPC_STREAM_H_
#define COFIT_COMMON_RPC_STREAM_H_

#include <grpcpp/grpcpp.h>

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "common/protocol/protocol.h"

namespace cofit {

// Reads messages, and writes queued messages one after another.
//
// A read that finds no message makes gRPC send a window update, in a packet and a TLS record of its
// own, unless a write has carried that update since the last message came. So after a message that
// was awaited the stream rests, and reads on only when the next is awaited: after its own write.
class Stream {
 public:
  // What the completion queue hands back.
  struct Tag {
    Stream* stream;
    void (Stream::*handle)(bool ok);
    bool posted = false;
  };

  explicit Stream(StreamId id) : id_(id) {}
  Stream(const Stream&) = delete;
  virtual ~Stream() = default;

  StreamId id() const { return id_; }
  bool open() const { return open_; }
  // Whether gRPC has finished with it, so that it may be destroyed.
  bool idle() const {
    return !(resting_ || opened_.posted || read_.posted || wrote_.posted || ended_.posted);
  }
  virtual size_t backlog() const = 0;
  // Whether a message has come.
  bool heard() const { return heard_; }
  // Whether a read has failed, and the other end has yet to say why.
  bool awaits_status() const { return dialled() && ended_.posted; }
  const grpc::Status& status() const { return status_; }

  void Await();
  // Ends a rest, in which the stream does not even notice that the other end has gone.
  void Wake();

  void* OpenTag() { return Post(opened_); }

  // Drops what is queued, and reports nothing more. A caller is told the reason.
  void Close(const std::string& reason,
             grpc::StatusCode code = grpc::StatusCode::FAILED_PRECONDITION);
  // Breaks the stream at once; a later event reports `reason` to on_close.
  void Abort(const std::string& reason);
  virtual void Cancel() = 0;

  // Sends an empty message, unless another has been sent since the last call. The other end drops
  // it, but has then no need to ping. On a slow link a ping would wait behind that end's own data,
  // and gRPC would take the link for dead while bytes still move.
  void Pulse();

  std::function<void()> on_open;
  // For a dialled stream that never opened. True if it has started the call anew.
  std::function<bool()> on_unopened;
  std::function<void(StreamId, const std::string& reason)> on_close;

 protected:
  void Flush();

  virtual bool dialled() const = 0;
  virtual void Read(void* tag) = 0;
  virtual bool IsPulse() const = 0;
  virtual void Deliver() = 0;
  virtual void QueuePulse() = 0;
  virtual void Write(void* tag) = 0;
  virtual void Finish(void* tag) = 0;

  grpc::Status status_;

 private:
  static void* Post(Tag& tag);
  void Opened(bool ok);
  void HasRead(bool ok);
  void HasWritten(bool ok);
  void Ended(bool ok);
  void Broke();

  StreamId id_;
  std::string aborted_;  // The reason, if it was.
  bool open_ = false;
  bool heard_ = false;
  bool spoken_ = false;
  bool quiet_ = false;
  bool writable_ = true;
  bool closed_ = false;
  bool awaited_ = false;
  bool resting_ = false;
  bool finish_due_ = false;
  Tag opened_{this, &Stream::Opened};
  Tag read_{this, &Stream::HasRead};
  Tag wrote_{this, &Stream::HasWritten};
  Tag ended_{this, &Stream::Ended};
};

template <typename Out>
class StreamOf : public Stream {
 public:
  using Stream::Stream;
  size_t backlog() const override { return queue_.size(); }
  void Send(Out message) {
    queue_.push_back(std::move(message));
    Flush();
  }

 protected:
  void QueuePulse() override { queue_.emplace_back(); }

  std::deque<Out> queue_;
};

// Call is gRPC's reader-writer for this end, and Context its context.
template <typename Call, typename Context, typename In, typename Out>
class CallStream final : public StreamOf<Out> {
 public:
  using StreamOf<Out>::StreamOf;
  void Cancel() override { context->TryCancel(); }

  std::optional<Context> context{std::in_place};
  std::unique_ptr<Call> call;
  std::function<void(StreamId, const In&)> on_message;

 private:
  static constexpr bool kDialled = std::is_same_v<Context, grpc::ClientContext>;

  bool dialled() const override { return kDialled; }
  void Read(void* tag) override { call->Read(&incoming_, tag); }
  bool IsPulse() const override { return incoming_.ByteSizeLong() == 0; }
  void Deliver() override { on_message(this->id(), incoming_); }
  void Write(void* tag) override {
    call->Write(this->queue_.front(), tag);  // Serialises at once.
    this->queue_.pop_front();
  }
  void Finish(void* tag) override {
    if constexpr (kDialled) {
      call->Finish(&this->status_, tag);
    } else {
      call->Finish(this->status_, tag);
    }
  }

  In incoming_;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_STREAM_H_
