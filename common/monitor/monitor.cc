#include "common/monitor/monitor.h"

#include <microhttpd.h>
#include <sys/socket.h>

#include <array>

#include "common/error.h"
#include "common/log.h"
#include "common/rpc/socket.h"

namespace cofit {
namespace {

constexpr std::chrono::seconds kProbeTime(3);

// In the order of Vitals::Phase.
constexpr std::array<const char*, 4> kPhases = {"loading", "waiting", "running", "ending"};

std::string Metrics(const Vitals& vitals, std::chrono::system_clock::time_point began) {
  std::string text;
  const auto head = [&](std::string_view name, const char* help) {
    text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name, help,
                        name.ends_with("_total") ? "counter" : "gauge");
  };
  const auto add = [&](const char* name, auto value, const char* help) {
    head(name, help);
    text += fmt::format("{} {}\n", name, value);
  };
  head("cofit_phase", "1 for the phase that this service is in.");
  for (int i = 0; i < kPhases.size(); ++i) {
    text += fmt::format("cofit_phase{{phase=\"{}\"}} {:d}\n", kPhases[i],
                        i == static_cast<int>(vitals.phase));
  }
  add("cofit_epoch", vitals.epoch, "The number of the latest epoch.");
  add("cofit_iteration", vitals.iteration, "The iteration of the last barrier that all passed.");
  add("cofit_members", vitals.members, "Members of the study.");
  add("cofit_members_present", vitals.members_present, "Members in touch with the coordinator.");
  add("cofit_dead_links", vitals.dead_links, "Links that are left out of the schedule.");
  add("cofit_restarts_total", vitals.restarts, "Epochs that this process has seen end early.");
  add("process_start_time_seconds", std::chrono::system_clock::to_time_t(began),
      "When this process started, in seconds since 1970.");
  return text;
}

HttpResponse AnswerProbe(const Monitor* monitor, const HttpRequest& request) {
  const bool reads = request.method == "GET" || request.method == "HEAD";
  Monitor::Page page =
      reads ? monitor->Get(request.path) : Monitor::Page{MHD_HTTP_METHOD_NOT_ALLOWED, "use GET\n"};
  page.headers = {{"Content-Type", "text/plain; version=0.0.4; charset=utf-8"},
                  {"Allow", "GET, HEAD"}};
  return page;
}

}  // namespace

Monitor::Monitor() : server_(std::bind_front(AnswerProbe, this)) {}

absl::Status Monitor::Serve(const Address& address) {
  if (const absl::Status served = server_.Serve(address).status(); !served.ok()) {
    return BadInput("--monitor: cannot listen on {}: {}. Choose a free port of this machine.",
                    address.ToString(), Message(served));
  }
  Log(LogLevel::kInfo, "probes and metrics are at http://{}", address.ToString());
  return absl::OkStatus();
}

void Monitor::Update(const Vitals& vitals) {
  const absl::MutexLock lock(&mutex_);
  vitals_ = vitals;
}

Monitor::Page Monitor::Get(std::string_view path) const {
  absl::ReleasableMutexLock lock(&mutex_);
  const Vitals vitals = vitals_;
  lock.Release();
  if (path == "/healthz") return {MHD_HTTP_OK, "alive\n"};
  if (path == "/metrics") return {MHD_HTTP_OK, Metrics(vitals, began_)};
  if (path != "/readyz") return {MHD_HTTP_NOT_FOUND, "try /healthz, /readyz or /metrics\n"};
  if (vitals.phase == Vitals::Phase::kLoading) return {MHD_HTTP_SERVICE_UNAVAILABLE, "not ready\n"};
  return {MHD_HTTP_OK, "ready\n"};
}

absl::Status Probe(const Address& address, std::string_view path) {
  const auto failure = [&](const std::string& reason) {
    return absl::UnknownError(fmt::format("http://{}{}: {}.", address.ToString(), path, reason));
  };
  const absl::StatusOr<Socket> link = Socket::Connect(address, kProbeTime);
  if (!link.ok()) return failure(Message(link.status()));
  const std::string request =
      fmt::format("GET {} HTTP/1.0\r\nHost: {}\r\n\r\n", path, address.ToString());
  std::string start(std::string_view("HTTP/1.1 200").size(), '\0');
  if (send(link->descriptor(), request.data(), request.size(), MSG_NOSIGNAL) != request.size() ||
      recv(link->descriptor(), start.data(), start.size(), MSG_WAITALL) != start.size() ||
      !start.starts_with("HTTP/1.")) {
    return failure("no answer in HTTP. Name the address that the service has as --monitor");
  }
  if (start.ends_with(" 200")) return absl::OkStatus();
  return failure(start.ends_with(" 503") ? "not ready" : "the answer is " + Quoted(start));
}

}  // namespace cofit
