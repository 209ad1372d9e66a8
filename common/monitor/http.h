// A small HTTP server, on one thread of its own.
#ifndef COFIT_COMMON_MONITOR_HTTP_H_
#define COFIT_COMMON_MONITOR_HTTP_H_

#include <functional>
#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "common/rpc/address.h"

struct MHD_Daemon;

namespace cofit {

struct HttpRequest {
  std::string method, path;
  std::map<std::string, std::string> headers;  // By their names in lower case.
  std::map<std::string, std::string> form;     // The fields of a form that was posted.
};

struct HttpResponse {
  int status;
  std::string text;
  std::map<std::string, std::string> headers;
};

class HttpServer {
 public:
  using Handler = std::function<HttpResponse(const HttpRequest&)>;

  // A body of more than `largest_body` bytes ends its connection. If that is 0, a request is
  // answered as soon as its headers are in, and no body is read.
  explicit HttpServer(Handler handler, size_t largest_body = 0)
      : handler_(std::move(handler)), largest_body_(largest_body) {}
  HttpServer(const HttpServer&) = delete;
  ~HttpServer();

  // Gives the address with its port, which the system chooses if it is 0. An error's message is
  // only the system's reason. It may be called again after one.
  absl::StatusOr<Address> Serve(Address address);

 private:
  struct Callbacks;

  const Handler handler_;
  const size_t largest_body_;
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace cofit

#endif  // COFIT_COMMON_MONITOR_HTTP_H_
