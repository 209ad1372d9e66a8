#include "common/log.h"

#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <string>

namespace cofit {
namespace {

constexpr std::array<std::string_view, 4> kNames = {"debug", "info", "warning", "error"};

std::atomic<LogLevel> lowest = LogLevel::kWarning;

std::optional<LogLevel> LevelFromEnvironment() {
  const char* name = std::getenv("COFIT_LOG");
  for (size_t i = 0; name != nullptr && i < kNames.size(); ++i) {
    if (kNames[i] == name) return static_cast<LogLevel>(i);
  }
  return std::nullopt;
}

}  // namespace

void SetLogLevel(LogLevel level) { lowest = level; }

bool LogShows(LogLevel level) {
  static const std::optional<LogLevel> kOverride = LevelFromEnvironment();
  return level >= kOverride.value_or(lowest.load());
}

void WriteLog(LogLevel level, std::string_view text) {
  const std::string line = fmt::format("{}: {}\n", kNames[static_cast<int>(level)], text);
  std::fwrite(line.data(), 1, line.size(), stderr);
}

}  // namespace cofit
