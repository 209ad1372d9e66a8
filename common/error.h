// The kinds of error, and how to make one of each.
#ifndef COFIT_COMMON_ERROR_H_
#define COFIT_COMMON_ERROR_H_

#include <fmt/core.h>

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace cofit {

enum class ErrorKind {
  kNone,
  kBadInput,
  kNoAnswer,
  kDiverged,
  kRefused,
  kAbsent,
  kStopped,   // By a signal.
  kInternal,  // A fault of cofit's own, or a lack of memory.
};

ErrorKind KindOf(const absl::Status& status);

// Whether the input was well formed, but the run ended with no trustworthy answer.
inline bool HasNoAnswer(const absl::Status& status) {
  return KindOf(status) == ErrorKind::kNoAnswer || KindOf(status) == ErrorKind::kDiverged;
}

// The message gives the file, the line or key, the cause and the remedy.
template <typename... Args>
absl::Status BadInput(fmt::format_string<Args...> format, Args&&... args) {
  return absl::InvalidArgumentError(fmt::format(format, std::forward<Args>(args)...));
}

// The input is well formed but has no trustworthy answer.
template <typename... Args>
absl::Status NoAnswer(fmt::format_string<Args...> format, Args&&... args) {
  return absl::FailedPreconditionError(fmt::format(format, std::forward<Args>(args)...));
}

// A number grew past what can be exchanged.
template <typename... Args>
absl::Status Diverged(fmt::format_string<Args...> format, Args&&... args) {
  return absl::OutOfRangeError(fmt::format(format, std::forward<Args>(args)...));
}

// Refused by a policy or by identity, or the members disagree on the study.
template <typename... Args>
absl::Status Refused(fmt::format_string<Args...> format, Args&&... args) {
  return absl::PermissionDeniedError(fmt::format(format, std::forward<Args>(args)...));
}

// A member or the coordinator went away, or never came.
template <typename... Args>
absl::Status Absent(fmt::format_string<Args...> format, Args&&... args) {
  return absl::UnavailableError(fmt::format(format, std::forward<Args>(args)...));
}

inline std::string Message(const absl::Status& status) { return std::string(status.message()); }

}  // namespace cofit

#define COFIT_CONCAT_INNER(a, b) a##b
#define COFIT_CONCAT(a, b) COFIT_CONCAT_INNER(a, b)

#define RETURN_IF_ERROR(expression)                                                        \
  do {                                                                                     \
    if (absl::Status cofit_status = (expression); !cofit_status.ok()) return cofit_status; \
  } while (false)

#define COFIT_ASSIGN_OR_RETURN(held, target, expression) \
  auto held = (expression);                              \
  if (!held.ok()) return held.status();                  \
  target = *std::move(held)

#define ASSIGN_OR_RETURN(target, expression) \
  COFIT_ASSIGN_OR_RETURN(COFIT_CONCAT(cofit_held_, __LINE__), target, expression)

#endif  // COFIT_COMMON_ERROR_H_
