#ifndef COFIT_AGENT_NETWORK_TASK_H_
#define COFIT_AGENT_NETWORK_TASK_H_

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace cofit {

namespace task_internal {

template <typename T>
struct Returned {
  void return_value(T returned) { value.emplace(std::move(returned)); }
  T Take() { return *std::move(value); }
  std::optional<T> value;
};

template <>
struct Returned<void> {
  void return_void() {}
  void Take() {}
};

}  // namespace task_internal

// A computation that may wait for the network, and ends with a T. It starts when it is awaited.
// Destroying it abandons it, with all the tasks that it is waiting for.
//
// GCC 12 mishandles temporaries inside a larger expression with co_await: await into a named
// variable, in a statement of its own, and pass named arguments.
template <typename T>
class [[nodiscard]] Task {
 public:
  struct promise_type;
  using Handle = std::coroutine_handle<promise_type>;

  struct ResumeCaller : std::suspend_always {
    std::coroutine_handle<> await_suspend(Handle ended) noexcept { return ended.promise().caller; }
  };

  struct promise_type : task_internal::Returned<T> {
    Task get_return_object() { return Task(Handle::from_promise(*this)); }
    std::suspend_always initial_suspend() noexcept { return {}; }
    ResumeCaller final_suspend() noexcept { return {}; }
    void unhandled_exception() { throw; }

    std::coroutine_handle<> caller = std::noop_coroutine();
  };

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Task& operator=(Task&& other) = delete;
  ~Task() {
    if (handle_) handle_.destroy();
  }

  // For the outermost task: runs it until it first waits, or ends.
  void Start() { handle_.resume(); }
  bool done() const { return handle_.done(); }
  auto& value() { return *handle_.promise().value; }

  bool await_ready() const { return false; }
  // Starting the task from here, rather than by returning its handle, keeps the stack flat in
  // unoptimised builds when many tasks in a row end without waiting.
  bool await_suspend(std::coroutine_handle<> caller) {
    Start();
    if (done()) return false;
    handle_.promise().caller = caller;
    return true;
  }
  T await_resume() { return handle_.promise().Take(); }

 private:
  explicit Task(Handle handle) : handle_(handle) {}

  Handle handle_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_TASK_H_
