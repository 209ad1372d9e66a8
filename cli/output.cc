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
  for (const SiteSummary& site : documents.sites) {
    for (const std::string& warning : site.warnings)
      Log(LogLevel::kWarning, "at {}, {}", site.name, warning);
  }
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
      terminal_(isatty(STDERR_FILENO) && !LogIsJson()),
      iterates_(study.analyses.empty()) {}

void ProgressLine::Rewrite(const std::function<std::string()>& text) {
  if (!terminal_ || Clock::now() < next_) return;
  next_ = Clock::now() + std::chrono::milliseconds(100);
  const std::chrono::duration<double> elapsed = Clock::now() - start_;
  std::fputs(fmt::format("\r\033[K{}, {:.1f} s", text(), elapsed.count()).c_str(), stderr);
  visible_ = true;
}

void ProgressLine::Show(int64_t iteration) {
  if (!iterates_) return;
  Rewrite([&] {
    return fmt::format("{}: iteration {}{}", label_, iteration,
                       iterations_ ? fmt::format(" of {}", *iterations_) : "");
  });
}

void ProgressLine::ShowRunning(const std::vector<std::string>& analyses) {
  Rewrite([&] { return "running " + ListOf(analyses, 3); });
}

Observer ProgressLine::Following(Observer observer) {
  observer.on_running = [this](const std::vector<std::string>& analyses) { ShowRunning(analyses); };
  return observer;
}

void ProgressLine::Erase() {
  if (visible_.exchange(false)) std::fputs("\r\033[K", stderr);
}

}  // namespace cofit
