// Logs, on standard error. Only warnings and errors show unless the level is lowered.
#ifndef COFIT_COMMON_LOG_H_
#define COFIT_COMMON_LOG_H_

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>

namespace cofit {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

// The lowest level that shows. COFIT_LOG (debug, info, warning or error) overrides it.
void SetLogLevel(LogLevel level);
bool LogShows(LogLevel level);

// A service's log is often collected and kept elsewhere, so its messages quote no cell of a table
// unless they are asked to. ShownCell() gives `text`, or else a stand-in.
void SetCellsShown(bool shown);
bool CellsAreShown();
std::string ShownCell(std::string text);

// Writes one whole line. Any thread may call it.
void WriteLog(LogLevel level, std::string_view text);

template <typename... Args>
void Log(LogLevel level, fmt::format_string<Args...> format, Args&&... args) {
  if (LogShows(level)) WriteLog(level, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace cofit

#endif  // COFIT_COMMON_LOG_H_
