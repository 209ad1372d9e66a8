#include "common/log.h"

#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "absl/time/clock.h"
#include "absl/time/time.h"
#include "common/log_format.h"

namespace cofit {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array<std::string_view, 4> kNames = {"debug", "info", "warning", "error"};

std::atomic<LogLevel> lowest = LogLevel::kWarning;
std::atomic<bool> forced = false;
std::atomic<bool> as_json = false;

struct Speaker {
  absl::Mutex mutex;
  std::string role ABSL_GUARDED_BY(mutex);
  Json member ABSL_GUARDED_BY(mutex);
};

Speaker& TheSpeaker() {
  static Speaker& speaker = *new Speaker;  // gRPC's threads outlive static objects.
  return speaker;
}

std::optional<LogLevel> LevelFromEnvironment() {
  const char* name = std::getenv("COFIT_LOG");
  return name != nullptr ? ParseLogLevel(name) : std::nullopt;
}

std::string JsonLine(LogLevel level, std::string_view text) {
  Speaker& speaker = TheSpeaker();
  const absl::MutexLock lock(&speaker.mutex);
  const Json entry = {
      {"time", absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone())},
      {"level", kNames[static_cast<int>(level)]},
      {"message", text},
      {"role", speaker.role},
      {"member", speaker.member}};
  // A message may quote a file that is not UTF-8.
  return entry.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace) + "\n";
}

void Write(LogLevel level, std::string_view label, std::string_view text) {
  const std::string line = as_json ? JsonLine(level, text) : fmt::format("{}: {}\n", label, text);
  std::fwrite(line.data(), 1, line.size(), stderr);
}

std::atomic<bool> cells_shown = true;

}  // namespace

std::optional<LogLevel> ParseLogLevel(std::string_view name) {
  for (size_t i = 0; i < kNames.size(); ++i) {
    if (kNames[i] == name) return static_cast<LogLevel>(i);
  }
  return std::nullopt;
}

void SetLogLevel(LogLevel level) {
  if (!forced) lowest = level;
}

void ForceLogLevel(LogLevel level) {
  lowest = level;
  forced = true;
}

void SetCellsShown(bool shown) { cells_shown = shown; }

bool CellsAreShown() { return cells_shown; }

std::string ShownCell(std::string text) {
  return cells_shown ? std::move(text) : "[hidden: see `cofit check`]";
}

bool LogShows(LogLevel level) {
  static const std::optional<LogLevel> kOverride = LevelFromEnvironment();
  return level >= (kOverride && !forced ? *kOverride : lowest.load());
}

void LogAsJson(const std::string& role) {
  Speaker& speaker = TheSpeaker();
  const absl::MutexLock lock(&speaker.mutex);
  speaker.role = role;
  as_json = true;
}

void SetLogMember(const std::string& member) {
  Speaker& speaker = TheSpeaker();
  const absl::MutexLock lock(&speaker.mutex);
  speaker.member = member;
}

bool LogIsJson() { return as_json; }

void WriteLog(LogLevel level, std::string_view text) {
  Write(level, kNames[static_cast<int>(level)], text);
}

void WriteLastError(std::string_view text) { Write(LogLevel::kError, "cofit", text); }

}  // namespace cofit
