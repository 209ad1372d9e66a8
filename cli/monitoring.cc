#include "cli/monitoring.h"

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "common/error.h"
#include "common/log_format.h"
#include "common/monitor/monitor.h"

namespace cofit {

Command WithMonitoringFlags(Command command) {
  command.flags.insert(
      command.flags.end(),
      {{"monitor", "HOST:PORT", "serve /healthz, /readyz and /metrics there, in plain HTTP"},
       {"log-format", "FORMAT", "text (the default) or json", {"text", "json"}},
       {"log-level",
        "LEVEL",
        "debug, info, warning (the default) or error",
        {"debug", "info", "warning", "error"}}});
  return command;
}

absl::Status ChooseLogFormat(const Command& command, std::span<const std::string> words) {
  if (std::ranges::count(command.flags, "log-format", &Flag::name) == 0) return absl::OkStatus();
  const std::string flag = "--log-format";
  std::string source = "COFIT_LOG_FORMAT";
  const char* inherited = std::getenv(source.c_str());
  std::string format = inherited != nullptr ? inherited : "";
  for (size_t i = 0; i < words.size() && words[i] != "--"; ++i) {
    const bool joined = words[i].starts_with(flag + "=");
    if (!joined && (words[i] != flag || i + 1 == words.size())) continue;
    format = joined ? words[i].substr(flag.size() + 1) : words[i + 1];
    source = flag;
  }
  if (format == "json") LogAsJson(command.name);
  if (format == "json" || format == "text" || format.empty()) return absl::OkStatus();
  return BadInput("{}: {} is not a format. Choose text or json.", source, Quoted(format));
}

absl::StatusOr<std::function<void(const Vitals&)>> StartMonitoring(const Arguments& arguments) {
  if (arguments.Has("log-level")) {
    const std::optional<LogLevel> level = ParseLogLevel(arguments.Get("log-level"));
    if (!level) {
      return BadInput("--log-level: {} is not a level. Choose debug, info, warning or error.",
                      Quoted(arguments.Get("log-level")));
    }
    ForceLogLevel(*level);
  }
  if (!arguments.Has("monitor")) return std::function<void(const Vitals&)>();
  const absl::StatusOr<Address> address = ParseAddress(arguments.Get("monitor"));
  if (!address.ok()) return BadInput("--monitor: {}", Message(address.status()));
  const auto monitor = std::make_shared<Monitor>();
  RETURN_IF_ERROR(monitor->Serve(*address));
  return std::function([monitor](const Vitals& vitals) { monitor->Update(vitals); });
}

}  // namespace cofit
