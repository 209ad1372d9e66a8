// HTTP's CONNECT. gRPC has its own, but that goes round a proxy whose URL it cannot read, and gives
// no way to hold dials back until the password is known to be right.
#include <sys/socket.h>

#include <cerrno>

#include "absl/base/thread_annotations.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/synchronization/mutex.h"
#include "common/error.h"
#include "common/rpc/proxy.h"

namespace cofit {
namespace {

constexpr size_t kLongestProxyAnswer = 16 << 10;
constexpr int kPasswordRequired = 407;

// A proxy that has not refused a password by then is busy with the target, which may never answer.
constexpr absl::Duration kTimeToRefuse = absl::Seconds(3);

// Lets one request go first, so that a wrong password is sent once however many dials start.
class PasswordGate {
 public:
  // The environment is the process's, and so is the gate. Threads that dial outlive static objects.
  static PasswordGate& Get() {
    static PasswordGate& gate = *new PasswordGate;
    return gate;
  }

  absl::Status Enter() {
    const absl::MutexLock lock(&mutex_);
    while (fault_.ok() && !proven_ && absl::Now() < held_until_)
      changed_.WaitWithDeadline(&mutex_, held_until_);
    if (held_until_ == absl::InfinitePast()) held_until_ = absl::Now() + kTimeToRefuse;
    return fault_;
  }

  void Leave(bool answered, const absl::Status& fault) {
    const absl::MutexLock lock(&mutex_);
    fault_.Update(fault);
    proven_ = proven_ || answered;
    held_until_ = absl::InfinitePast();
    changed_.SignalAll();
  }

  absl::Status fault() const {
    const absl::MutexLock lock(&mutex_);
    return fault_;
  }

 private:
  mutable absl::Mutex mutex_;
  absl::CondVar changed_;
  absl::Time held_until_ ABSL_GUARDED_BY(mutex_) = absl::InfinitePast();
  bool proven_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
};

// Gives the status code of the proxy's answer.
absl::StatusOr<int> RequestTunnel(const Socket& socket, const ProxyUrl& url,
                                  const Address& target) {
  std::string request = fmt::format("CONNECT {0} HTTP/1.1\r\nHost: {0}\r\n", target.ToString());
  if (!url.credentials.empty())
    request += "Proxy-Authorization: Basic " + absl::Base64Escape(url.credentials) + "\r\n";
  request += "\r\n";
  if (send(socket.descriptor(), request.data(), request.size(), MSG_NOSIGNAL) != request.size())
    return Absent("it hung up");
  // Byte by byte, since what follows the head is the target's.
  std::string head;
  while (!head.ends_with("\n\r\n") && !head.ends_with("\n\n")) {
    char byte = 0;
    const ssize_t count = recv(socket.descriptor(), &byte, 1, 0);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0 && errno == EAGAIN) return Absent("it did not answer in time");
    if (count <= 0 || head.size() == kLongestProxyAnswer) break;
    head += byte;
  }
  int code = 0;
  if (head.size() < 12 || !head.starts_with("HTTP/1.") ||
      !absl::SimpleAtoi(head.substr(9, 3), &code)) {
    return head.empty() ? Absent("it hung up") : Absent("its answer is not HTTP");
  }
  return code;
}

absl::Status WrongPassword(const Proxy& proxy, const ProxyUrl& url) {
  if (url.credentials.empty()) {
    return BadInput(
        "the proxy in ${} asks for a user and password (HTTP 407). Write them there as "
        "http://USER:PASSWORD@HOST:PORT.",
        proxy.variable);
  }
  return BadInput(
      "the proxy in ${} refused the user and password (HTTP 407). They are not tried again, which "
      "could lock the account. Correct them, and check that the proxy takes Basic authentication.",
      proxy.variable);
}

}  // namespace

absl::StatusOr<Socket> ConnectThrough(const Proxy& proxy, const Address& target,
                                      std::chrono::seconds limit) {
  PasswordGate& gate = PasswordGate::Get();
  const absl::StatusOr<ProxyUrl> url = ParseProxyUrl(proxy);
  if (!url.ok()) gate.Leave(false, url.status());
  RETURN_IF_ERROR(gate.fault());
  const auto failure = [&](const std::string& trouble) {
    return Absent(
        "the proxy in ${} failed: {}. It must allow CONNECT to {}, where the service must be "
        "running; or add {} to $no_proxy",
        proxy.variable, trouble, target.ToString(), target.host);
  };
  absl::StatusOr<Socket> socket = Socket::Connect(url->address, limit);
  if (!socket.ok()) return failure(WhyUnreached(socket.status()));
  RETURN_IF_ERROR(gate.Enter());
  const absl::StatusOr<int> code = RequestTunnel(*socket, *url, target);
  const bool refused = code.ok() && *code == kPasswordRequired;
  gate.Leave(code.ok(), refused ? WrongPassword(proxy, *url) : absl::OkStatus());
  RETURN_IF_ERROR(gate.fault());
  if (!code.ok()) return failure(Message(code.status()));
  if (*code / 100 != 2) return failure(fmt::format("HTTP proxy returned response code {}", *code));
  return socket;
}

absl::Status ProxyFault() { return PasswordGate::Get().fault(); }

}  // namespace cofit
