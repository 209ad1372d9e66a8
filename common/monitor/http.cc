#include "common/monitor/http.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/error.h"
#include "common/rpc/socket.h"

namespace cofit {
namespace {

// Well below the usual limit of 1,024 open files, which the run needs too. One host cannot take
// them all.
constexpr unsigned kMostConnections = 256;
constexpr unsigned kMostConnectionsOfAHost = 32;
constexpr unsigned kSilentHttpSeconds = 5;

std::string FormDecoded(std::string text) {
  std::ranges::replace(text, '+', ' ');
  text.resize(MHD_http_unescape(text.data()));
  return text;
}

MHD_Result NoteHeader(void* request, MHD_ValueKind, const char* name, const char* value) {
  static_cast<HttpRequest*>(request)->headers[absl::AsciiStrToLower(name)] =
      value != nullptr ? value : "";
  return MHD_YES;
}

}  // namespace

// A connection's state is the body so far.
struct HttpServer::Callbacks {
  static MHD_Result Answer(void* owner, MHD_Connection* connection, const char* path,
                           const char* method, const char* /*version*/, const char* part,
                           size_t* size, void** state) {
    const HttpServer& server = *static_cast<const HttpServer*>(owner);
    auto* body = static_cast<std::string*>(*state);
    if (body == nullptr && server.largest_body_ > 0) {
      *state = new std::string;
      return MHD_YES;
    }
    if (body != nullptr && *size > 0) {
      body->append(part, std::exchange(*size, 0));
      return body->size() <= server.largest_body_ ? MHD_YES : MHD_NO;
    }
    HttpRequest request{method, path};
    MHD_get_connection_values(connection, MHD_HEADER_KIND, NoteHeader, &request);
    const std::string fields = body != nullptr ? *body : "";
    for (const auto field : absl::StrSplit(fields, '&', absl::SkipEmpty())) {
      const std::pair<std::string, std::string> pair =
          absl::StrSplit(field, absl::MaxSplits('=', 1));
      request.form[FormDecoded(pair.first)] = FormDecoded(pair.second);
    }
    HttpResponse page = server.handler_(request);
    MHD_Response* response =
        MHD_create_response_from_buffer(page.text.size(), page.text.data(), MHD_RESPMEM_MUST_COPY);
    if (response == nullptr) return MHD_NO;
    for (const auto& [name, value] : page.headers)
      MHD_add_response_header(response, name.c_str(), value.c_str());
    const MHD_Result queued = MHD_queue_response(connection, page.status, response);
    MHD_destroy_response(response);
    return queued;
  }

  static void Forget(void*, MHD_Connection*, void** state, MHD_RequestTerminationCode) {
    delete static_cast<std::string*>(std::exchange(*state, nullptr));
  }
};

HttpServer::~HttpServer() {
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

absl::StatusOr<Address> HttpServer::Serve(Address address) {
  ASSIGN_OR_RETURN(Socket bound, Socket::Bind(address));
  sockaddr_in6 name{};  // The port has the same place in an IPv4 address.
  socklen_t size = sizeof name;
  if (listen(bound.descriptor(), SOMAXCONN) != 0 ||
      getsockname(bound.descriptor(), reinterpret_cast<sockaddr*>(&name), &size) != 0)
    return absl::UnavailableError(std::strerror(errno));
  address.port = ntohs(name.sin6_port);
  daemon_ = MHD_start_daemon(
      MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr, nullptr, Callbacks::Answer, this,
      MHD_OPTION_LISTEN_SOCKET, bound.Release(), MHD_OPTION_CONNECTION_LIMIT, kMostConnections,
      MHD_OPTION_PER_IP_CONNECTION_LIMIT, kMostConnectionsOfAHost, MHD_OPTION_CONNECTION_TIMEOUT,
      kSilentHttpSeconds, MHD_OPTION_NOTIFY_COMPLETED, Callbacks::Forget, nullptr, MHD_OPTION_END);
  if (daemon_ == nullptr) return absl::UnavailableError("the server did not start");
  return address;
}

}  // namespace cofit
