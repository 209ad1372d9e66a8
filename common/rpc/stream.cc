#include "common/rpc/stream.h"

namespace cofit {

void* Stream::Post(Tag& tag) {
  tag.posted = true;
  return &tag;
}

void Stream::Close(const std::string& reason, grpc::StatusCode code) {
  if (std::exchange(closed_, true)) return;
  Wake();  // So that an event follows.
  if (dialled()) return Cancel();
  status_ = grpc::Status(code, reason);
  finish_due_ = true;
  Flush();
}

void Stream::Abort(const std::string& reason) {
  if (aborted_.empty()) aborted_ = reason;
  writable_ = false;
  Wake();
  Cancel();
}

void Stream::Flush() {
  if (!open_ || wrote_.posted) return;
  if (std::exchange(finish_due_, false)) Finish(Post(ended_));
  if (closed_ || !writable_ || backlog() == 0) return;
  spoken_ = true;
  quiet_ = false;
  Write(Post(wrote_));
}

void Stream::Pulse() {
  if (quiet_ && (spoken_ || heard_) && !closed_ && writable_ && !wrote_.posted) {
    QueuePulse();
    Flush();
  }
  quiet_ = true;
}

void Stream::Opened(bool ok) {
  if (!ok) {
    if (dialled()) Broke();
    return;
  }
  open_ = true;
  if (on_open) on_open();
  Flush();
  if (dialled() || !closed_) Read(Post(read_));
}

void Stream::HasRead(bool ok) {
  if (!ok) return Broke();
  if (IsPulse()) {
    if (!closed_) Read(Post(read_));
    return;
  }
  heard_ = true;
  if (!closed_) Deliver();
  resting_ = !closed_;
  if (!std::exchange(awaited_, false) || !writable_) Wake();
}

void Stream::Await() {
  awaited_ = true;
  Wake();
}

void Stream::Wake() {
  if (std::exchange(resting_, false)) Read(Post(read_));
}

// A failed write needs no report: the posted read fails too, after what had already arrived.
void Stream::HasWritten(bool ok) {
  writable_ = writable_ && ok;
  Flush();
}

void Stream::Broke() {
  writable_ = false;
  if (dialled()) return Finish(Post(ended_));  // Fetches the reason.
  if (closed_) return;
  // gRPC reports a hang-up and bytes that do not parse alike. Only in the second case is there
  // anybody left to read this.
  Close("a message was malformed, or the stream ended early", grpc::StatusCode::INVALID_ARGUMENT);
  if (wrote_.posted) Cancel();
  on_close(id_, aborted_.empty() ? "the caller hung up" : aborted_);
}

void Stream::Ended(bool /*ok*/) {
  if (!open_ && !closed_ && aborted_.empty() && on_unopened && on_unopened()) {
    writable_ = true;
    return;
  }
  if (std::exchange(closed_, true)) return;
  on_close(id_, aborted_.empty() ? status_.error_message() : aborted_);
}

}  // namespace cofit
