#include "common/rpc/event_loop.h"

#include <grpc/support/log.h>

#include <algorithm>
#include <limits>
#include <mutex>

#include "absl/synchronization/mutex.h"
#include "common/error.h"
#include "common/log.h"
#include "common/rpc/health.h"

namespace cofit {
namespace {

using std::chrono_literals::operator""s;

constexpr int kLargestMessage = 4 << 20;

void SetUpGrpc() {
  gpr_set_log_function(
      [](gpr_log_func_args* entry) { Log(LogLevel::kDebug, "gRPC: {}", entry->message); });
  // Debian's Abseil tracks the order of all locks, which slows every message.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Never undone: tearing gRPC down only delays the exit.
  grpc_init();
}

gpr_timespec After(Time wait) {
  if (wait <= Time::zero()) return gpr_inf_past(GPR_CLOCK_MONOTONIC);
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_millis(wait.count(), GPR_TIMESPAN));
}

}  // namespace

EventLoop::EventLoop(Time patience) : patience_(patience) {
  static std::once_flag once;
  std::call_once(once, SetUpGrpc);
  queue_ = std::make_unique<grpc::CompletionQueue>();
}

// A server's shutdown waits for its calls, so those go first.
EventLoop::~EventLoop() {
  const auto live = [this](const auto& entry) {
    return entry.second->open() || dialled(entry.first);
  };
  while (std::any_of(streams_.begin(), streams_.end(), live)) {
    for (auto& entry : streams_) {
      if (!live(entry)) continue;
      entry.second->Close("the run is over");
      entry.second->Cancel();
    }
    Poll(1s);
  }
  if (server_) server_->Shutdown(After(Time::zero()));
  queue_->Shutdown();
  void* tag = nullptr;
  bool ok = false;
  while (queue_->Next(&tag, &ok)) {
  }
  streams_.clear();
}

std::map<std::string, int> EventLoop::CommonArguments() const {
  const Time longest(std::numeric_limits<int>::max() - 1);
  return {
      {GRPC_ARG_KEEPALIVE_TIME_MS, std::clamp<Time>(patience_ / 2, 1s, 20s).count()},
      {GRPC_ARG_KEEPALIVE_TIMEOUT_MS, std::clamp<Time>(patience_, 2s, longest).count()},
      {GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0},
      {GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0},
      {GRPC_ARG_ENABLE_CHANNELZ, 0},
  };
}

absl::Status EventLoop::Listen(const Address& address, grpc::Service& service) {
  grpc::ServerBuilder builder;
  for (const auto& [name, value] : CommonArguments()) builder.AddChannelArgument(name, value);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);  // Or two servers would share a port.
  builder.SetMaxReceiveMessageSize(kLargestMessage);
  builder.AddListeningPort(address.ToString(), grpc::InsecureServerCredentials());
  builder.RegisterService(&service);
  health_ = std::make_unique<HealthService>();
  builder.RegisterService(health_.get());
  std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
  server_queue_ = queue.get();
  queue_ = std::move(queue);
  server_ = builder.BuildAndStart();
  if (server_ == nullptr) {
    return BadInput(
        "cannot listen on {}: the port is in use, or not open to this user. Stop what uses it, "
        "or choose another port.",
        address.ToString());
  }
  Log(LogLevel::kInfo, "listening on {}", address.ToString());
  return absl::OkStatus();
}

std::shared_ptr<grpc::Channel> EventLoop::Connect(const Address& address) const {
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : CommonArguments()) arguments.SetInt(name, value);
  arguments.SetMaxReceiveMessageSize(kLargestMessage);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  std::string target = address.ToString();
  if (address.loopback()) {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    target = (target.front() == '[' ? "ipv6:" : "ipv4:") + target;
  }
  return grpc::CreateCustomChannel(target, grpc::InsecureChannelCredentials(), arguments);
}

void EventLoop::Close(StreamId id, const std::string& reason) {
  if (const auto found = streams_.find(id); found != streams_.end()) found->second->Close(reason);
}

bool EventLoop::Poll(Time wait) {
  void* event = nullptr;
  bool ok = false;
  if (queue_->AsyncNext(&event, &ok, After(wait)) != grpc::CompletionQueue::GOT_EVENT) return false;
  Stream::Tag& tag = *static_cast<Stream::Tag*>(event);
  Stream& stream = *tag.stream;
  tag.posted = false;
  (stream.*tag.handle)(ok);
  if (stream.idle()) {
    dialled_.erase(stream.id());
    streams_.erase(stream.id());
  }
  return true;
}

void EventLoop::Flush() {
  if (!std::exchange(backlog_, false)) return;
  while (Poll(Time::zero())) {
  }
}

Time EventLoop::Now() const {
  return std::chrono::duration_cast<Time>(std::chrono::steady_clock::now() - began_);
}

}  // namespace cofit
