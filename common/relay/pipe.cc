#include "common/relay/pipe.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "common/identity/openssl.h"

namespace cofit::relay {
namespace {

using Chunk = std::array<char, 64 << 10>;

}  // namespace

Pipe::Pipe(event_base* base, int descriptor, TlsSession tls, std::function<void()> on_change)
    : descriptor_(descriptor),
      tls_(std::move(tls)),
      on_change_(std::move(on_change)),
      readable_(base, descriptor, EV_READ | EV_PERSIST, [this] { Receive(); }),
      writable_(base, descriptor, EV_WRITE, [this] { Send(); }) {
  const int on = 1;
  setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  readable_.Start();
  if (tls_) Unseal("");  // A client speaks first.
}

Pipe::~Pipe() {
  readable_.Stop();
  writable_.Stop();
  close(descriptor_);
}

void Pipe::Pause(bool paused) {
  if (std::exchange(paused_, paused) == paused || ended_) return;
  paused ? readable_.Stop() : readable_.Start();
}

void Pipe::Write(std::string_view bytes) {
  if (bytes.empty()) return;
  if (tls_) {
    unsealed_ += bytes;
  } else {
    evbuffer_add(output_.get(), bytes.data(), bytes.size());
  }
  writable_.Trigger();
}

bool Pipe::secured() const { return SSL_is_init_finished(tls_.get()) == 1; }

std::string Pipe::PeerCertificate() const {
  const X509* certificate = SSL_get0_peer_certificate(tls_.get());
  if (certificate == nullptr) return "";
  const openssl::Owned<BIO> writer = openssl::Writer();
  i2d_X509_bio(writer.get(), certificate);
  return openssl::Written(*writer);
}

void Pipe::Receive() {
  Chunk chunk;
  const ssize_t count = recv(descriptor_, chunk.data(), chunk.size(), MSG_DONTWAIT);
  if (count < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (count <= 0) {
    End(count == 0 ? "the connection was closed" : std::strerror(errno));
  } else {
    heard_ = true;
    const std::string_view bytes(chunk.data(), count);
    tls_ ? Unseal(bytes) : static_cast<void>(input_ += bytes);
  }
  Tell();
}

void Pipe::Unseal(std::string_view bytes) {
  SSL* tls = tls_.get();
  BIO_write(SSL_get_rbio(tls), bytes.data(), static_cast<int>(bytes.size()));
  Chunk chunk;
  int count = 0;
  do {
    count = SSL_read(tls, chunk.data(), chunk.size());
    if (count > 0) input_.append(chunk.data(), count);
  } while (count > 0 && (SSL_has_pending(tls) == 1 || BIO_pending(SSL_get_rbio(tls)) > 0));
  if (count <= 0 && SSL_get_error(tls, count) != SSL_ERROR_WANT_READ) {
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    End(reason != nullptr ? std::string("TLS failed: ") + reason : "the connection was closed");
    ERR_clear_error();
  }
  if (BIO_pending(SSL_get_wbio(tls)) == 0) return;
  Seal();
  writable_.Trigger();
}

void Pipe::Seal() {
  if (!unsealed_.empty() &&
      SSL_write(tls_.get(), unsealed_.data(), static_cast<int>(unsealed_.size())) <= 0) {
    ERR_clear_error();  // The session has failed, which reading has reported.
  }
  unsealed_.clear();
  BIO* sealed = SSL_get_wbio(tls_.get());
  Chunk chunk;
  while (BIO_pending(sealed) > 0)
    evbuffer_add(output_.get(), chunk.data(), BIO_read(sealed, chunk.data(), chunk.size()));
}

void Pipe::Send() {
  if (tls_) Seal();
  evbuffer* output = output_.get();
  while (evbuffer_get_length(output) > 0) {
    std::array<iovec, 16> parts;
    const size_t count = evbuffer_peek(output, -1, nullptr, parts.data(), parts.size());
    const msghdr message{.msg_iov = parts.data(), .msg_iovlen = std::min(count, parts.size())};
    const ssize_t sent = sendmsg(descriptor_, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0 && (errno == EAGAIN || errno == EINTR)) {
      writable_.Start();
      break;
    }
    // A failed write needs no report: reading fails too, after what had already arrived.
    evbuffer_drain(output, sent < 0 ? evbuffer_get_length(output) : sent);
  }
  Tell();
}

void Pipe::End(const std::string& reason) {
  ended_ = reason;
  readable_.Stop();
}

void Pipe::Tell() const {
  const std::function<void()> tell = on_change_;  // It may destroy this pipe.
  tell();
}

}  // namespace cofit::relay
