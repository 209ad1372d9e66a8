// Owners of libevent's objects. Each belongs to the one thread that runs its base.
#ifndef COFIT_COMMON_RELAY_EVENTS_H_
#define COFIT_COMMON_RELAY_EVENTS_H_

#include <event2/buffer.h>
#include <event2/event.h>

#include <chrono>
#include <functional>
#include <memory>
#include <utility>

#include "common/check.h"

namespace cofit::relay {

struct FreeEvent {
  void operator()(event_base* base) const { event_base_free(base); }
  void operator()(event* watched) const { event_free(watched); }
  void operator()(evbuffer* buffer) const { evbuffer_free(buffer); }
};

using EventBase = std::unique_ptr<event_base, FreeEvent>;

// Calls a function when a descriptor is ready or a time has passed. The function may destroy it.
class Event {
 public:
  // `what` is libevent's flags, such as EV_READ | EV_PERSIST. A timer has the descriptor -1.
  Event(event_base* base, int descriptor, int what, std::function<void()> call)
      : call_(std::move(call)), event_(event_new(base, descriptor, what, Fire, this)) {
    COFIT_CHECK(event_ != nullptr);
  }
  Event(const Event&) = delete;

  void Start() { event_add(event_.get(), nullptr); }
  void Start(std::chrono::microseconds wait) {
    const timeval time{wait.count() / 1000000, wait.count() % 1000000};
    event_add(event_.get(), &time);
  }
  void Stop() { event_del(event_.get()); }
  // Calls the function once the events that are due have been handled, with no system call.
  void Trigger() { event_active(event_.get(), EV_TIMEOUT, 0); }

 private:
  static void Fire(int /*descriptor*/, int16_t /*what*/, void* self) {
    const std::function<void()> call = static_cast<Event*>(self)->call_;
    call();
  }

  std::function<void()> call_;
  std::unique_ptr<event, FreeEvent> event_;
};

}  // namespace cofit::relay

#endif  // COFIT_COMMON_RELAY_EVENTS_H_
