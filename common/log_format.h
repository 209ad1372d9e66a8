// How a program has its logs written. Code that only logs needs common/log.h alone.
#ifndef COFIT_COMMON_LOG_FORMAT_H_
#define COFIT_COMMON_LOG_FORMAT_H_

#include <optional>
#include <string>
#include <string_view>

#include "common/log.h"

namespace cofit {

std::optional<LogLevel> ParseLogLevel(std::string_view name);

// Unlike SetLogLevel(), it overrides COFIT_LOG.
void ForceLogLevel(LogLevel level);

// From now on each line is a JSON object that names this role, and the member once that is set.
void LogAsJson(const std::string& role);
void SetLogMember(const std::string& member);
bool LogIsJson();

// Writes the error that ends the program, whatever the level.
void WriteLastError(std::string_view text);

}  // namespace cofit

#endif  // COFIT_COMMON_LOG_FORMAT_H_
