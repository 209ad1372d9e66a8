#include "common/rpc/stream.h"

namespace cofit {

void* Stream::Post(Tag& tag) {
  tag.posted = true;
  return &tag;
}

void Stream::Close(const std::string& reason) {
  if (std::exchange(closed_, true)) return;
  if (dialled()) return Cancel();
  status_ = grpc::Status(grpc::StatusCode::FAILED_PRECONDITION, reason);
  finish_due_ = true;
  Flush();
}

void Stream::Flush() {
  if (!open_ || wrote_.posted) return;
  if (std::exchange(finish_due_, false)) Finish(Post(ended_));
  if (!closed_ && writable_ && backlog()) Write(Post(wrote_));
}

void Stream::Opened(bool ok) {
  if (!ok) {
    if (dialled()) Broke();
    return;
  }
  open_ = true;
  if (on_open) on_open();
  Flush();
  Read(Post(read_));
}

void Stream::HasRead(bool ok) {
  if (!ok) return Broke();
  if (!closed_) Deliver();
  if (!closed_) Read(Post(read_));
}

// A failed write needs no report: the posted read fails too, after what had already arrived.
void Stream::HasWritten(bool ok) {
  writable_ = writable_ && ok;
  Flush();
}

void Stream::Broke() {
  writable_ = false;
  if (dialled()) return Finish(Post(ended_));  // Fetches the reason.
  if (std::exchange(closed_, true)) return;
  Cancel();
  on_close(id_, "the caller hung up");
}

void Stream::Ended(bool /*ok*/) {
  if (!std::exchange(closed_, true)) on_close(id_, status_.error_message());
}

}  // namespace cofit
