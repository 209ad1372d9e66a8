#include "agent/console/console.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>

#include <nlohmann/json.hpp>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/openssl.h"
#include "common/log.h"

namespace cofit {
namespace {

constexpr size_t kTokenBytes = 16, kLargestForm = 32 << 10;

constexpr char kContentPolicy[] =
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'";

std::string NewToken() {
  std::string bytes(kTokenBytes, '\0');
  openssl::Require(RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()), kTokenBytes) == 1);
  return absl::BytesToHexString(bytes);
}

// A browser says where a form came from. One that does not still needs the token.
bool ComesFromElsewhere(const HttpRequest& request) {
  const auto site = request.headers.find("sec-fetch-site");
  if (site != request.headers.end()) return site->second != "same-origin";
  const auto origin = request.headers.find("origin"), host = request.headers.find("host");
  return origin != request.headers.end() && origin->second != "null" &&
         (host == request.headers.end() || !origin->second.ends_with("//" + host->second));
}

}  // namespace

std::string ConsoleLinkFile(const std::string& folder) { return folder + "/console.json"; }

std::string ConsoleLink(const std::string& folder) {
  const auto json =
      nlohmann::ordered_json::parse(ReadFile(ConsoleLinkFile(folder)).value_or(""), nullptr, false);
  return json.contains("link") && json["link"].is_string() ? json["link"].get<std::string>() : "";
}

Console::Console(const std::string& folder)
    : folder_(folder),
      files_(folder),
      server_(std::bind_front(&Console::Answer, this), kLargestForm) {}

absl::Status Console::Serve(const std::string& address, const std::string& federation,
                            const std::string& member) {
  if (address == "off") return RemoveFile(ConsoleLinkFile(folder_));
  // http://HOST:PORT/TOKEN/ of the last process, so that a bookmark lasts.
  std::vector<std::string> last = absl::StrSplit(ConsoleLink(folder_), '/');
  last.resize(4);
  const bool kept = last[3].size() == 2 * kTokenBytes &&
                    last[3].find_first_not_of("0123456789abcdef") == std::string::npos;
  const std::string root = "/" + (kept ? last[3] : NewToken()) + "/";
  mutex_.Lock();
  context_ = {.federation = federation, .member = member, .root = root};
  mutex_.Unlock();

  absl::StatusOr<Address> served = ParseAddress(address);
  if (address.empty()) {
    served = server_.Serve({"127.0.0.1", ParseAddress(last[2]).value_or(Address()).port});
    if (!served.ok()) served = server_.Serve({"127.0.0.1", 0});
  } else if (served.ok()) {
    served = server_.Serve(*served);
  }
  if (!served.ok())
    return BadInput("--console: cannot serve at {} ({}). Choose a free port of this machine.",
                    Quoted(address), Message(served.status()));
  if (!served->loopback()) {
    Log(LogLevel::kWarning,
        "the console at {} is plain HTTP, so whoever can watch that network can take its token. "
        "Put a tunnel or a TLS proxy before it.",
        served->ToString());
  }
  if (served->host == "0.0.0.0" || served->host == "::") served->host = "127.0.0.1";
  link_ = "http://" + served->ToString() + root;
  return WriteFile(ConsoleLinkFile(folder_),
                   nlohmann::ordered_json{{"format", 1}, {"link", link_}}.dump() + "\n", 0600);
}

void Console::ShowProgress(const std::string& id, const std::string& progress) {
  const absl::MutexLock lock(&mutex_);
  context_.running_id = id;
  context_.progress = progress;
}

HttpResponse Console::Answer(const HttpRequest& request) const {
  mutex_.Lock();
  const PageContext context = context_;
  mutex_.Unlock();
  const std::string& root = context.root;
  HttpResponse response{
      403,
      "<!DOCTYPE html><title>cofit</title><p>This page needs its whole link. Ask whoever runs the "
      "agent: <code>cofit inbox</code> shows it.\n"};
  if (request.path.size() >= root.size() &&
      CRYPTO_memcmp(request.path.data(), root.data(), root.size()) == 0 &&
      !(request.method == "POST" && ComesFromElsewhere(request))) {
    const absl::StatusOr<HttpResponse> routed =
        Route(request, request.path.substr(root.size()), context);
    response = routed.ok() ? *routed
                           : HttpResponse{request.method == "POST" ? 409 : 404,
                                          MessagePage(context, Message(routed.status()))};
  }
  response.headers.insert({{"Content-Type", "text/html; charset=utf-8"},
                           {"Content-Security-Policy", kContentPolicy},
                           {"Referrer-Policy", "no-referrer"},
                           {"X-Content-Type-Options", "nosniff"},
                           {"Cache-Control", "no-store"}});
  return response;
}

absl::StatusOr<HttpResponse> Console::Route(const HttpRequest& request, const std::string& path,
                                            const PageContext& context) const {
  const bool reads = request.method == "GET" || request.method == "HEAD";
  if (reads && (path.empty() || path == "all")) {
    ASSIGN_OR_RETURN(const std::vector<CaseView> views, files_.ViewAll());
    return HttpResponse{200, InboxPage(context, views, /*whole=*/!path.empty())};
  }
  const std::pair<std::string, std::string> parts = absl::StrSplit(path, absl::MaxSplits('/', 1));
  ASSIGN_OR_RETURN(const std::string id, files_.Resolve(parts.first));
  const std::string report = files_.FolderOf(id) + "/report.html";
  if (reads && path.ends_with('/') && parts.second.empty()) {
    ASSIGN_OR_RETURN(const CaseView view, files_.View(id));
    return HttpResponse{200, StudyPage(context, view, files_.HasResult(id))};
  }
  if (reads && parts.second == "report") {
    ASSIGN_OR_RETURN(std::string page, ReadFile(report));
    return HttpResponse{200, std::move(page)};
  }
  if (request.method != "POST" || (parts.second != "approve" && parts.second != "reject"))
    return BadInput("There is no such page.");
  const auto why = request.form.find("why");
  RETURN_IF_ERROR(files_.Decide(
      id, parts.second == "approve" ? Choice::kApprove : Choice::kReject, "the console",
      why != request.form.end() ? absl::StrReplaceAll(why->second, {{"\r", ""}}) : ""));
  return HttpResponse{303, "", {{"Location", context.root}}};
}

}  // namespace cofit
