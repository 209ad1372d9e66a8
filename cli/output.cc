#include "cli/output.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "common/error.h"
#include "common/log.h"
#include "common/log_format.h"

namespace cofit {

absl::Status Print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) {
    return absl::OkStatus();
  }
  return BadInput("cannot write to standard output: {}.", std::strerror(errno));
}

absl::Status PrintDocuments(const Documents& documents, bool json) {
  absl::Status status =
      Print(json ? documents.json : documents.table + SitesTable(documents.sites));
  for (const std::string& warning : documents.warnings) Log(LogLevel::kWarning, "{}", warning);
  return status;
}

absl::Status Deliver(const Documents& documents, const absl::Status& verdict, bool json,
                     const std::string& folder) {
  absl::Status status = verdict;
  status.Update(WriteDocuments(documents, verdict.ok(), folder));
  status.Update(PrintDocuments(documents, json));
  return status;
}

absl::Status Deliver(const Result& result, bool json, const std::string& folder) {
  return Deliver(MakeDocuments(result, !folder.empty()), result.verdict, json, folder);
}

ProgressLine::ProgressLine(const Study& study)
    : label_(Name(study.method.kind)),
      iterations_(study.method.iterations),
      terminal_(isatty(STDERR_FILENO) && !LogIsJson()) {}

void ProgressLine::Show(int64_t iteration) {
  if (!terminal_ || Clock::now() < next_) return;
  next_ = Clock::now() + std::chrono::milliseconds(100);
  const std::chrono::duration<double> elapsed = Clock::now() - start_;
  const std::string of = iterations_ ? fmt::format(" of {}", *iterations_) : "";
  const std::string line =
      fmt::format("\r\033[K{}: iteration {}{}, {:.1f} s", label_, iteration, of, elapsed.count());
  std::fputs(line.c_str(), stderr);
  visible_ = true;
}

void ProgressLine::Erase() {
  if (visible_.exchange(false)) std::fputs("\r\033[K", stderr);
}

}  // namespace cofit
