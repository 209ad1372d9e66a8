#include "cli/output.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>

#include "common/error.h"
#include "common/files.h"
#include "common/log_format.h"

namespace cofit {
namespace {

// Writes all that it can, and gives the first failure.
absl::Status WriteDocuments(const Documents& documents, bool answered, const std::string& folder) {
  const std::string page = FinishPage(documents.page, documents.sites);
  absl::Status status;
  const auto write = [&](const char* name, const std::string& contents) {
    status.Update(WriteFile(folder + "/" + name, contents));
  };
  // A run with no answer never replaces an earlier one's files.
  if (!answered && std::filesystem::exists(folder + "/result.json")) {
    write("failed.json", documents.json);
    write("failed.html", page);
    return status;
  }
  write("result.json", documents.json);
  write("report.html", page);
  if (!documents.csv.empty()) write("coefficients.csv", documents.csv);
  if (!documents.sites.empty()) write("site.json", SitesJson(documents.sites));
  for (const char* stale : {"/failed.json", "/failed.html"})
    status.Update(RemoveFile(folder + stale));
  return status;
}

}  // namespace

absl::Status Print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) {
    return absl::OkStatus();
  }
  return BadInput("cannot write to standard output: {}.", std::strerror(errno));
}

absl::Status PrepareFolder(const std::string& folder) {
  if (folder.empty()) return absl::OkStatus();
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!error && access(folder.c_str(), W_OK | X_OK) != 0)
    error.assign(errno, std::generic_category());
  if (!error) return absl::OkStatus();
  return BadInput("{}: cannot write to this folder: {}. Choose another with --out.", folder,
                  error.message());
}

absl::Status Deliver(const Documents& documents, const absl::Status& verdict, bool json,
                     const std::string& folder) {
  absl::Status status = verdict;
  if (!folder.empty()) status.Update(WriteDocuments(documents, verdict.ok(), folder));
  status.Update(Print(json ? documents.json : documents.table + SitesTable(documents.sites)));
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
  if (visible_) std::fputs("\r\033[K", stderr);
  visible_ = false;
}

}  // namespace cofit
