// A socket with buffers, and with TLS if it is given a session.
#ifndef COFIT_COMMON_RELAY_PIPE_H_
#define COFIT_COMMON_RELAY_PIPE_H_

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "common/relay/events.h"
#include "common/relay/link_tls.h"

namespace cofit::relay {

// libevent's own bufferevents ask the kernel whether they may write before each write, which costs
// three more system calls at each of a message's four hops. This writes first.
class Pipe {
 public:
  // Takes over `descriptor`. `on_change` is called after bytes have come or gone, and at the end.
  // It may destroy the pipe, and is never called from within a method.
  Pipe(event_base* base, int descriptor, TlsSession tls, std::function<void()> on_change);
  ~Pipe();

  std::string_view input() const { return input_; }
  void Consume(size_t bytes) { input_.erase(0, bytes); }
  // While it is paused, the pipe neither reads nor notices the end.
  void Pause(bool paused);

  // What is written in one turn of the loop leaves in one packet. Under TLS, only once secured().
  void Write(std::string_view bytes);
  size_t backlog() const { return unsealed_.size() + evbuffer_get_length(output_.get()); }

  // Why no more input will come.
  const std::optional<std::string>& ended() const { return ended_; }
  // Whether any byte has come since the last call, even a part of a TLS record.
  bool TakeHeard() { return std::exchange(heard_, false); }

  // Whether the TLS handshake is over, and then the other end's certificate in DER.
  bool secured() const;
  std::string PeerCertificate() const;

 private:
  void Receive();
  void Unseal(std::string_view bytes);
  void Seal();
  void Send();
  void End(const std::string& reason);
  void Tell() const;

  const int descriptor_;
  const TlsSession tls_;
  const std::function<void()> on_change_;
  std::string input_;
  std::string unsealed_;
  const std::unique_ptr<evbuffer, FreeEvent> output_{evbuffer_new()};
  std::optional<std::string> ended_;
  bool heard_ = false;
  bool paused_ = false;
  Event readable_;
  Event writable_;
};

}  // namespace cofit::relay

#endif  // COFIT_COMMON_RELAY_PIPE_H_
