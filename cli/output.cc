#include "cli/output.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>

#include "common/error.h"
#include "common/files.h"

namespace cofit {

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

absl::Status Deliver(const Result& result, bool json, const std::string& folder) {
  absl::Status status = result.verdict;
  if (!folder.empty()) {
    // A run with no answer never replaces one that had an answer.
    const std::string path = folder + "/result.json";
    const bool keep_earlier = !result.verdict.ok() && std::filesystem::exists(path);
    status.Update(WriteFile(keep_earlier ? folder + "/failed.json" : path, ToJson(result)));
  }
  if (json) {
    status.Update(Print(ToJson(result)));
  } else if (!result.coefficients.empty()) {
    status.Update(Print(ToTable(result)));
  }
  return status;
}

ProgressLine::ProgressLine(const Study& study)
    : label_(Name(study.method.kind)),
      iterations_(study.method.iterations),
      terminal_(isatty(STDERR_FILENO)) {}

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
